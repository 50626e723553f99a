package dev.transom.impl.auth;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GatewayUrlTest {
  @ParameterizedTest
  @CsvSource({
    "HTTPS://Localhost:443/, https://localhost, ''",
    "http://[::1]:80/Team/tools.v2/, http://[::1], /Team/tools.v2",
    "http://a.localhost:1/~a_b-c, http://a.localhost:1, /~a_b-c"
  })
  void aUrlIsAnOriginAndAPathThatKeepsItsCase(String written, String origin, String path) {
    String url = GatewayUrl.normalize(written);
    assertThat(url).isEqualTo(origin + path);
    assertThat(GatewayUrl.origin(url)).isEqualTo(origin);
    assertThat(GatewayUrl.path(url)).isEqualTo(path);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "/tools",
        "ws://localhost",
        "https://*.localhost",
        "https://me@localhost",
        "https://localhost?a",
        "https://localhost/a?b",
        "https://localhost/a#b",
        "https://localhost//a",
        "https://localhost/a/../b",
        "https://localhost/a/.",
        "https://localhost/a b",
        "https://localhost/:a",
        "https://localhost/a\""
      })
  void anythingElseIsRefusedWithAnExample(String written) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> GatewayUrl.normalize(written))
        .withMessageContaining("https://example.com/tools");
  }
}
