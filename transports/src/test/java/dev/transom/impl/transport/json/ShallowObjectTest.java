package dev.transom.impl.transport.json;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ShallowObjectTest {
  @Test
  void valuesKeepTheirBytesAndTheirOrder() {
    JsonSlice object =
        JsonSlice.of(" {\"b\" : 1.10, \"gone\":null, \"\\u0061\":[ 12345678901234567891 ]} ");
    assertThat(ShallowObject.of(object).remove("gone").put("c", "\"").build())
        .hasToString("{\"b\":1.10,\"a\":[ 12345678901234567891 ],\"c\":\"\\\"\"}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"[]", "null", "\"{}\"", "{\"a\":", ""})
  void whatIsNoObjectHasNoMembers(String text) {
    assertThat(ShallowObject.of(JsonSlice.of(text)).names()).isEmpty();
  }
}
