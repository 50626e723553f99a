package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.net.ProxyOptions;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Only texts are compared here: nothing is looked up, and nothing connects. */
class ProxySettingsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                     | a.test            | true
          ''                     | LocalHost         | false
          ''                     | app.localhost.    | false
          ''                     | 127.9.0.1         | false
          ''                     | [::1]             | false
          ''                     | 127.0.0.1.test    | true
          *                      | a.test            | false
          b.test, A.test         | x.a.test          | false
          b.test .a.test         | a.test            | false
          *.a.test               | x.a.test          | false
          a.test                 | xa.test           | true
          a.test:443             | a.test            | false
          a.test:80              | a.test            | true
          192.0.2.1              | 192.0.2.1         | false
          2.1                    | 192.0.2.1         | true
          192.0.2.0/24           | 192.0.2.1         | false
          192.0.2.0/32,x/8,::/0  | 192.0.2.1         | true
          192.0.2.0/99           | 192.0.2.1         | true
          2001:db8::/32          | [2001:db8::1]     | false
          [2001:db8:0::1]:443    | [2001:db8::1]     | false
          """)
  void loopbackAndNoProxyAreReachedDirectly(String noProxy, String host, boolean proxied) {
    var settings = new ProxySettings(Map.of("HTTPS_PROXY", "127.0.0.1:1", "NO_PROXY", noProxy));
    assertThat(settings.find(true, host, 443) != null).isEqualTo(proxied);
  }

  @Test
  void eachSchemeHasItsVariableAndLowerCaseComesFirst() {
    assertThat(new ProxySettings(Map.of("HTTP_PROXY", "localhost")).find(true, "a.test", 1))
        .isNull();
    var settings =
        new ProxySettings(
            Map.of(
                "http_proxy", "me:hush@localhost:1",
                "HTTP_PROXY", "localhost:2",
                "HTTPS_PROXY", " ",
                "ALL_PROXY", "localhost:3"));
    assertThat(settings.find(false, "a.test", 1)).hasToString("http_proxy (localhost:1)");
    assertThat(settings.find(true, "a.test", 1)).hasToString("ALL_PROXY (localhost:3)");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          http://localhost/                 | HTTP localhost 80 null null
          HTTPS://me@[::1]                  | 'HTTPS ::1 443 me '
          socks5h://a%5Cb:c%40+%@localhost  | SOCKS5 localhost 1080 a\\b c@+%
          http://me:p@ss#/:w@localhost:3128 | HTTP localhost 3128 me p@ss#/:w
          """)
  void readsAProxysUrl(String url, String expected) {
    var found = new ProxySettings(Map.of("HTTP_PROXY", url)).find(false, "a.test", 80);
    ProxyOptions proxy = requireNonNull(requireNonNull(found).options());
    assertThat(
            "%s %s %d %s %s"
                .formatted(
                    proxy.getType(),
                    proxy.getHost(),
                    proxy.getPort(),
                    proxy.getUsername(),
                    proxy.getPassword()))
        .isEqualTo(expected);
  }
}
