package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.crypto.factories.DefaultJWSVerifierFactory;
import com.nimbusds.jwt.SignedJWT;
import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClientCredentialsFlowTest extends OAuthTestCase {
  private final JsonObject oauth =
      JsonObject.of("grant", "client_credentials", "clientId", "mine", "clientSecret", "secret");

  @BeforeEach
  void useClientCredentials() {
    configureOAuth(oauth);
  }

  @Test
  void allCallersShareOneTokenAndNobodySignsIn() {
    List<Future<String>> calls =
        Stream.of("ada", "bob", null)
            .map(principal -> client.tokens(server, Map.of(), principal).current())
            .toList();

    assertThat(Future.all(calls).await().list()).containsOnly("access-1");
    assertThat(link().current().result()).isEqualTo("access-1");
    assertThat(issuer.site.lastTo("/token").form())
        .isEqualTo(Map.of("grant_type", "client_credentials", "resource", site.url + "/mcp"));
    assertThat(client.needsSignIn(server, Map.of()).await()).isFalse();
    assertThat(store.list(null).await()).isEmpty();
  }

  @Test
  void theTokenIsRenewedWhenItIsRejectedExpiredOrDue() {
    link().current().await();
    assertThat(reject("access-1").await()).isEqualTo("access-2");
    assertThat(reject("access-1").await()).isEqualTo("access-2");

    now = now.plusSeconds(3600);
    assertThat(link().current().await()).isEqualTo("access-3");

    now = now.plusSeconds(3550);
    assertThat(link().current().result()).isEqualTo("access-3");
    assertThat(reject("access-3").await()).isEqualTo("access-4");
  }

  @Test
  void aLackingScopeIsAskedForOnceUnlessTheConfigListsThem() {
    link().current().await();
    assertThat(lackScope("access-1", "write").await()).isEqualTo("access-2");
    assertThat(issuer.site.lastTo("/token").form()).containsEntry("scope", "write");
    assertThat(failureOf(lackScope("access-2", "write")).code()).isEqualTo(403);

    configureOAuth(oauth.put("scopes", JsonArray.of("read")));
    link().current().await();
    assertThat(failureOf(lackScope("access-3", "write"))).hasMessageContaining("oauth.scopes");
  }

  @Test
  void aRefusalNamesTheConfig() {
    issuer.site.on("/token", FakeSite.json(401, JsonObject.of("error", "invalid_client")));
    assertThat(failureOf(link().current())).hasMessageContaining("Check oauth.clientId");

    issuer.site.on("/token", FakeSite.json(400, JsonObject.of("error", "invalid_scope")));
    assertThat(failureOf(link().current())).hasMessageContaining("Check the entry's oauth");
  }

  @Test
  void theSecretGoesToNoIssuerThatTheServerNamesLater() {
    link().current().await();
    FakeIssuer other = new FakeIssuer(vertx, "127.0.0.1");
    resource.put("authorization_servers", JsonArray.of(other.url));

    assertThat(failureOf(reject("access-1"))).hasMessageContaining("was used with another");
    assertThat(other.site.requestsTo("/token")).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"RSA, 2048, RS256", "EC, 256, ES256", "EC, 384, ES384", "EC, 521, ES512"})
  void aPrivateKeySignsForTheIssuerAlone(String type, int bits, String algorithm) throws Exception {
    KeyPairGenerator generator = KeyPairGenerator.getInstance(type);
    generator.initialize(bits);
    KeyPair keys = generator.generateKeyPair();
    useKey(Base64.getMimeEncoder().encodeToString(keys.getPrivate().getEncoded()));

    link().current().await();

    SignedJWT jwt = SignedJWT.parse(issuer.site.lastTo("/token").form().get("client_assertion"));
    var verifier =
        new DefaultJWSVerifierFactory().createJWSVerifier(jwt.getHeader(), keys.getPublic());
    assertThat(jwt.verify(verifier)).isTrue();
    assertThat(jwt.getHeader().getAlgorithm().getName()).isEqualTo(algorithm);
    assertThat(jwt.getJWTClaimsSet().getAudience()).containsExactly(issuer.url);
  }

  @Test
  void aDamagedKeyIsNamed() {
    useKey("AAAA");

    assertThat(failureOf(link().current())).hasMessageContaining("oauth.privateKey cannot sign");
  }

  private void useKey(String base64) {
    oauth.remove("clientSecret");
    String pem = "-----BEGIN PRIVATE KEY-----\n" + base64 + "\n-----END PRIVATE KEY-----\n";
    configureOAuth(oauth.put("privateKey", pem));
  }
}
