package dev.transom.impl.transport.http.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.dns.AddressResolverOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import javax.net.ssl.X509TrustManager;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class OutboundClientTest {
  private static final String PRIVATE_CA =
      """
      -----BEGIN CERTIFICATE-----
      MIIBejCCASGgAwIBAgIUQtJUhgrJfMGPpl9H1vos8XE9TPcwCgYIKoZIzj0EAwIw
      EjEQMA4GA1UEAwwHcHJpdmF0ZTAgFw0yNjEyMjUxNDQ5MjlaGA8yMTI2MTIwMTE0
      NDkyOVowEjEQMA4GA1UEAwwHcHJpdmF0ZTBZMBMGByqGSM49AgEGCCqGSM49AwEH
      A0IABKVovHqCBHJXBWcbGsVnVm/eymp/23Sn+r2sgZtpmQ1d0CjzA1jY78L7+Jn5
      IAgzUcg33iGba9BHQzv8v287v9GjUzBRMB0GA1UdDgQWBBROjzzjl26udgti4/Rb
      itUOGP7q6DAfBgNVHSMEGDAWgBROjzzjl26udgti4/RbitUOGP7q6DAPBgNVHRMB
      Af8EBTADAQH/MAoGCCqGSM49BAMCA0cAMEQCIBDhG9e+hP/0CV76MNcTAA2K98ms
      yEiGIjU1jst8FJwGAiABBA/2nbwjvNPsb2Bd/rlol6uvnJrvHs0auny2KQC1LA==
      -----END CERTIFICATE-----
      """;

  private final Vertx vertx =
      Vertx.vertx(
          new VertxOptions()
              .setAddressResolverOptions(
                  new AddressResolverOptions().setHostsValue(Buffer.buffer("127.0.0.2 a.test"))));

  @AfterEach
  void stop() {
    vertx.close().await();
  }

  private Future<HttpClientRequest> request(Map<String, String> environment) {
    return new OutboundClient(vertx, environment)
        .request(new RequestOptions().setAbsoluteURI("http://a.test:1/"));
  }

  @Test
  void aProxyThatIsSetWronglyIsNotPassedByAndNotQuoted() {
    for (String url : List.of("ftp://me:hush@localhost", "me:hush@localhost:99999", "hush hush")) {
      assertThatThrownBy(request(Map.of("HTTP_PROXY", url))::await)
          .hasMessageContaining("HTTP_PROXY is not a proxy's URL")
          .hasMessageNotContaining("hush");
    }
  }

  @Test
  void aProxyThatIsDownIsNamedWithoutItsPassword() {
    Map<String, String> environment = Map.of("HTTP_PROXY", "http://me:hush@127.0.0.1:1");
    assertThatThrownBy(request(environment)::await)
        .hasMessageContaining("the proxy in HTTP_PROXY (127.0.0.1:1) failed")
        .hasMessageNotContaining("hush");
    OutboundClient client = new OutboundClient(vertx, environment);
    assertThat(client.isProxied(URI.create("http://a.test"))).isTrue();
    assertThat(client.isProxied(URI.create("http://localhost"))).isFalse();
  }

  @Test
  void aGivenAddressIsUsedAndItsNameIsNotLookedUpAgain() throws Exception {
    int port =
        vertx
            .createHttpServer()
            .requestHandler(
                request -> request.response().putHeader("Asked", request.getHeader("Host")).end())
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    InetAddress checked = InetAddress.getByAddress("a.test", new byte[] {127, 0, 0, 1});
    RequestOptions options =
        new RequestOptions()
            .setAbsoluteURI("http://a.test:" + port)
            .setServer(SocketAddress.inetSocketAddress(new InetSocketAddress(checked, port)));
    var response = new OutboundClient(vertx, Map.of()).request(options).compose(r -> r.send());
    assertThat(response.await().getHeader("Asked")).isEqualTo("a.test:" + port);
  }

  @Test
  void aPrivateAuthorityIsTrustedBesideJavasWhateverElseItsFileHas(@TempDir Path folder)
      throws Exception {
    String broken = PRIVATE_CA.replace("MIIB", "");
    Path bundle = Files.writeString(folder.resolve("bundle"), "# né\n" + broken + PRIVATE_CA);
    List<String> defaults = trusted(Map.of());

    assertThat(trusted(Map.of("SSL_CERT_FILE", "missing", "NODE_EXTRA_CA_CERTS", "" + bundle)))
        .containsAll(defaults)
        .contains("CN=private");
    assertThat(defaults).isNotEmpty().doesNotContain("CN=private");
  }

  private List<String> trusted(Map<String, String> environment) throws Exception {
    var factory = new CertificateAuthorities(environment).getTrustManagerFactory(vertx);
    return Stream.of(((X509TrustManager) factory.getTrustManagers()[0]).getAcceptedIssuers())
        .map(authority -> authority.getSubjectX500Principal().getName())
        .toList();
  }
}
