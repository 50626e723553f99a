package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.json.JsonArray;
import io.vertx.core.net.PfxOptions;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class HttpsIssuerTest extends OAuthTestCase {
  private static final String PASSWORD = "password";

  @Test
  void theCertificateIsCheckedForTheNameThoughTheConnectionIsToItsAddress() throws Exception {
    Path keys = makeCertificate("issuer.localhost");
    var tls = new PfxOptions().setPath(keys.toString()).setPassword(PASSWORD);
    FakeSite secure =
        new FakeSite(
            vertx, "127.0.0.1", new HttpServerOptions().setSsl(true).setKeyCertOptions(tls));
    String url = "https://issuer.localhost:" + secure.port;
    secure.on(FakeIssuer.METADATA, FakeSite.json(200, issuer.metadata.put("issuer", url)));
    byte[] certificate =
        KeyStore.getInstance(keys.toFile(), PASSWORD.toCharArray())
            .getCertificate("a")
            .getEncoded();
    String pem =
        "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n"
            .formatted(Base64.getMimeEncoder().encodeToString(certificate));
    environment =
        Map.of("SSL_CERT_FILE", Files.writeString(home.resolve("ca.pem"), pem).toString());
    var standard = resolver;
    resolver = host -> standard.apply("127.0.0.1");
    restart();

    resource.put("authorization_servers", JsonArray.of(url));
    assertThat(signIn().issuer()).isEqualTo(url);

    resource.put("authorization_servers", JsonArray.of(url.replace("issuer", "other")));
    assertThat(failureOf(authorize())).hasMessageContaining("the TLS handshake with");
  }

  private Path makeCertificate(String host) throws Exception {
    Path keys = home.resolve("keys.p12");
    String keytool = Path.of(System.getProperty("java.home"), "bin", "keytool").toString();
    Process process =
        new ProcessBuilder(
                List.of(
                    keytool,
                    "-genkeypair",
                    "-alias",
                    "a",
                    "-keyalg",
                    "EC",
                    "-dname",
                    "CN=" + host,
                    "-ext",
                    "SAN=dns:" + host,
                    "-storepass",
                    PASSWORD,
                    "-keystore",
                    keys.toString()))
            .start();
    assertThat(process.waitFor()).isZero();
    return keys;
  }
}
