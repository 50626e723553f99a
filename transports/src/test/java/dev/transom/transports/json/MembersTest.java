package dev.transom.transports.json;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MembersTest {
  @Test
  void valuesKeepTheirBytesAndTheirOrder() {
    JsonText object =
        JsonText.of(" {\"b\" : 1.10, \"gone\":null, \"\\u0061\":[ 12345678901234567891 ]} ");
    assertThat(Members.of(object).remove("gone").put("c", "\"").build())
        .hasToString("{\"b\":1.10,\"a\":[ 12345678901234567891 ],\"c\":\"\\\"\"}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"[]", "null", "\"{}\"", "{\"a\":", ""})
  void whatIsNoObjectHasNoMembers(String text) {
    assertThat(Members.of(JsonText.of(text)).names()).isEmpty();
  }
}
