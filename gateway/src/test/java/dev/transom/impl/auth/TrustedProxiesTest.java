package dev.transom.impl.auth;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TrustedProxiesTest {
  private final TrustedProxies proxies =
      new TrustedProxies(
          List.of(TrustedProxies.parseNetwork("127.1.0.0/16"), TrustedProxies.parseNetwork("::1")));

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          127.0.0.9       | 127.0.0.5                       | 127.0.0.9
          127.1.0.1       | 127.0.0.5                       | 127.0.0.5
          127.1.0.1       | 127.0.0.4, 127.0.0.5            | 127.0.0.5
          127.1.0.1       | 127.0.0.4, 127.0.0.5, 127.1.2.3 | 127.0.0.5
          127.1.0.1       | 127.0.0.5:4711, [::1]:80        | 127.0.0.5
          127.1.0.1       | 127.0.0.5, unknown              | 127.1.0.1
          127.1.0.1       | ''                              | 127.1.0.1
          0:0:0:0:0:0:0:1 | 127.0.0.5                       | 127.0.0.5
          """)
  void theClientIsTheLastHopThatIsNotATrustedProxy(
      String peer, String forwardedFor, String client) {
    assertThat(proxies.clientAddress(peer, List.of(forwardedFor))).isEqualTo(client);
  }
}
