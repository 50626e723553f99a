package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.credential.OAuthTokens;
import dev.transom.impl.transport.netty.NettyParsers;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ClientRegistrarTest extends OAuthTestCase {
  private static final String HTTPS_GATEWAY = "https://127.0.0.5:1";

  private String clientId() {
    return clientIdAt(GATEWAY);
  }

  private String clientIdAt(String gateway) {
    return query(client.authorize("ada", server, Map.of(), gateway).await()).get("client_id");
  }

  private JsonObject lastRegistration() {
    return new JsonObject(issuer.site.lastTo("/register").body());
  }

  @Test
  void aRegistrationOutlastsARestart() {
    assertThat(clientId()).isEqualTo("client-1");
    restart();

    assertThat(clientId()).isEqualTo("client-1");
    assertThat(lastRegistration().getMap())
        .containsEntry("application_type", "native")
        .containsEntry("token_endpoint_auth_method", "none")
        .containsEntry("grant_types", List.of("authorization_code", "refresh_token"))
        .containsEntry("redirect_uris", List.of(GATEWAY + "/oauth/callback"));
  }

  @Test
  void aRegistrationIsRenewedWhenItNoLongerFits() {
    clientId();
    issuer.site.on("/token", FakeSite.json(401, JsonObject.of("error", "invalid_client")));
    assertThat(clientId()).as("forgotten").isEqualTo("client-2");
    issuer.site.on("/token", issuer::issue);

    resource.put("scopes_supported", JsonArray.of("read"));
    assertThat(clientId()).as("more scopes").isEqualTo("client-3");
    assertThat(clientId()).isEqualTo("client-3");
    assertThat(clientIdAt("http://127.0.0.1:2")).as("another redirect URI").isEqualTo("client-4");

    FakeIssuer other = new FakeIssuer(vertx, "127.0.0.1");
    resource.put("authorization_servers", JsonArray.of(other.url));
    assertThat(clientIdAt("http://127.0.0.1:2")).as("another issuer").isEqualTo("client-1");
    assertThat(other.site.requestsTo("/token")).isEmpty();
  }

  @Test
  void aSecretIsUsedAsRegisteredUntilItNearsItsEnd() {
    JsonObject answer =
        JsonObject.of("client_id", "a", "client_secret", "b")
            .put("token_endpoint_auth_method", "client_secret_post")
            .put("client_secret_expires_at", now.plus(Duration.ofDays(30)).getEpochSecond());
    issuer.site.on("/register", FakeSite.json(201, answer));

    signIn();
    assertThat(issuer.site.lastTo("/token").form()).containsEntry("client_secret", "b");
    clientId();
    assertThat(issuer.site.requestsTo("/register")).hasSize(1);

    now = now.plus(Duration.ofDays(30));
    clientId();
    assertThat(issuer.site.requestsTo("/register")).hasSize(2);
  }

  @Test
  void anIssuerThatRefusesTheScopesOrHasNoRefreshStillRegisters() {
    resource.put("scopes_supported", JsonArray.of("read"));
    issuer.metadata.put("grant_types_supported", JsonArray.of("authorization_code"));
    issuer.site.on(
        "/register",
        request -> {
          if (request.body().contains("scope") || request.body().contains("refresh_token")) {
            request.reply(400, JsonObject.of("error", "invalid_client_metadata"));
          } else {
            issuer.register(request);
          }
        });

    assertThat(query(authorize().await())).containsEntry("scope", "read");
  }

  @Test
  void anIssuerThatRegistersNoClientIsAnsweredWithWhatToDo() {
    String advice = "redirect URI " + GATEWAY + "/oauth/callback, and put its id in";
    issuer.site.on("/register", FakeSite.status(503));
    assertThat(failureOf(authorize())).hasMessageContaining("Try again later");

    issuer.site.on("/register", FakeSite.status(403));
    assertThat(failureOf(authorize())).hasMessageContainingAll("HTTP 403", advice);

    issuer.metadata.remove("registration_endpoint");
    assertThat(failureOf(authorize())).hasMessageContainingAll("registers no clients", advice);
  }

  @Test
  void theDocumentIsTheClientWhereTheIssuerCanFetchIt() {
    issuer.metadata.put("client_id_metadata_document_supported", true);
    JsonObject document = client.clientMetadata(HTTPS_GATEWAY + "/");

    assertThat(clientIdAt(HTTPS_GATEWAY))
        .isEqualTo(HTTPS_GATEWAY + "/oauth/client.json")
        .isEqualTo(document.getString("client_id"));
    assertThat(document.getJsonArray("redirect_uris"))
        .containsExactly(HTTPS_GATEWAY + "/oauth/callback");
    assertThat(clientId()).as("no https").isEqualTo("client-1");

    isPrivate = NettyParsers.ipAddress("127.0.0.5")::equals;
    assertThat(clientIdAt(HTTPS_GATEWAY)).as("a private gateway").isEqualTo("client-2");

    configureOAuth(JsonObject.of("clientId", "mine"));
    assertThat(clientIdAt(HTTPS_GATEWAY)).isEqualTo("mine");
  }

  @Test
  void aConfiguredSecretIsSentAsTheIssuerTakesItAndIsNotStored() {
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "the-secret"));

    assertThat(signIn().client()).doesNotContainValue("the-secret");
    assertThat(issuer.site.lastTo("/token").headers().get("Authorization"))
        .isEqualTo("Basic bWluZTp0aGUtc2VjcmV0");

    issuer.metadata.put(
        "token_endpoint_auth_methods_supported", JsonArray.of("client_secret_post"));
    signIn();
    assertThat(issuer.site.lastTo("/token").form()).containsEntry("client_secret", "the-secret");
  }

  @Test
  void aConfiguredSecretGoesToNoOtherIssuerAlsoAfterARestart() {
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "the-secret"));
    signIn();
    FakeIssuer other = new FakeIssuer(vertx, "127.0.0.1");
    resource.put("authorization_servers", JsonArray.of(other.url));
    restart();

    assertThat(failureOf(authorize())).hasMessageContaining("was used with another");
    assertThat(other.site.requestsTo("/token")).isEmpty();
  }

  @Test
  void theSecretOfANewIssuerDoesNotGoToTheOldOne() {
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "the-secret"));
    OAuthTokens old = signIn();
    FakeIssuer other = new FakeIssuer(vertx, "127.0.0.1");
    resource.put("authorization_servers", JsonArray.of(other.url));
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "the-new-secret"));
    issuer.site.requests.clear();
    now = now.plusSeconds(3600);

    assertThat(link().current().await()).isNull();
    client.revoke(server, old).await();

    assertThat(issuer.site.requests).isEmpty();
    assertThat(signIn().issuer()).isEqualTo(other.url);
  }
}
