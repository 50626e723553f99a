package dev.transom.impl.bridge.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class McpHeadersTest {
  @Property(seed = "1", tries = 500)
  void anyValueSurvivesEncodingAsAHeader(@ForAll("values") String value) {
    String header = McpHeaders.encode(value);
    assertThat(header).matches("[ -~]*").isEqualTo(header.strip());
    assertThat(McpHeaders.decode(header)).isEqualTo(value);
  }

  @ParameterizedTest
  @ValueSource(strings = {"=?base64?YQ?=", "=?base64?****?=", "=?base64?/w==?=", "é"})
  void aMalformedHeaderHasNoValue(String header) {
    assertThat(McpHeaders.decode(header)).isNull();
  }

  @Provide
  Arbitrary<String> values() {
    return Arbitraries.of("a", " ", "\r\n", "é", "😀", "=?base64?", "?=", "\t")
        .list()
        .ofMaxSize(5)
        .map(parts -> String.join("", parts));
  }
}
