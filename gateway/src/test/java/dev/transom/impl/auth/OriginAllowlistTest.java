package dev.transom.impl.auth;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class OriginAllowlistTest {
  @ParameterizedTest
  @CsvSource({
    "HTTP://LocalHost:80/,http://localhost",
    "https://localhost:80,https://localhost:80",
    "http://[::1]:3000,http://[::1]:3000",
    "https://*.Bücher.localhost:443,https://*.xn--bcher-kva.localhost",
    "chrome-extension://abc/,chrome-extension://abc"
  })
  void anOriginIsNormalizedToWhatBrowsersSend(String written, String normal) {
    assertThat(OriginAllowlist.normalize(written)).isEqualTo(normal);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "localhost",
        "http://*",
        "http://a*.localhost",
        "http://me@localhost",
        "http://localhost;x",
        "http://localhost:99999",
        "file://"
      })
  void anInvalidOriginIsRefused(String written) {
    assertThatThrownBy(() -> OriginAllowlist.normalize(written))
        .hasMessageContaining("not an origin");
  }

  @Test
  void theWildcardDoesNotAllowTheNullOrigin() {
    OriginAllowlist any = new OriginAllowlist(List.of("*"));
    assertThat(any.allows("http://localhost:1")).isTrue();
    assertThat(any.allows("null")).isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"*", "https://*.a.localhost"})
  void aWildcardIsNoOrigin(String pattern) {
    assertThat(new OriginAllowlist(List.of(pattern)).allows(pattern)).isFalse();
  }

  @Test
  void narrowingKeepsWhatBothListsAllow() {
    OriginAllowlist gateway =
        new OriginAllowlist(List.of("https://*.a.localhost", "https://x.b.localhost"));
    OriginAllowlist server =
        new OriginAllowlist(
            List.of("https://x.a.localhost", "https://*.b.localhost", "https://c.localhost"));
    assertThat(gateway.narrowedBy(server).patterns())
        .containsExactlyInAnyOrder("https://x.a.localhost", "https://x.b.localhost");
  }
}
