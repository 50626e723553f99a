package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.credential.SignInRequired;
import dev.transom.impl.transport.http.client.BearerTokens;
import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RefreshTokenFlowTest extends OAuthTestCase {
  private int refreshes() {
    return issuer.site.requestsTo("/token").size() - 1;
  }

  @Test
  void aFreshTokenIsAtHandWithNoWait() {
    signIn();
    now = now.plusSeconds(3500);

    assertThat(link().current().result()).isEqualTo("access-1");
    assertThat(refreshes()).isZero();
  }

  @Test
  void aTokenThatIsDueIsUsedWhileItIsRenewed() {
    signIn();
    var asked = new CompletableFuture<FakeSite.Request>();
    issuer.site.on("/token", asked::complete);
    now = now.plusSeconds(3550);

    assertThat(link().current().result()).isEqualTo("access-1");
    issuer.issue(asked.join());

    assertThat(reject("access-1").await()).isEqualTo("access-2");
    assertThat(refreshes()).isEqualTo(1);
  }

  @Test
  void callsThatMeetAnExpiredTokenShareOneRefreshAndTheNextUsesTheRotatedToken() {
    signIn();
    now = now.plusSeconds(3600);
    BearerTokens first = link();
    restart();

    List<Future<String>> calls =
        IntStream.range(0, 10)
            .boxed()
            .flatMap(i -> Stream.of(first.current(), link().current(), reject("access-1")))
            .toList();

    assertThat(Future.all(calls).await().list()).containsOnly("access-2");
    assertThat(refreshes()).isEqualTo(1);
    assertThat(reject("access-2").await()).isEqualTo("access-3");
    assertThat(issuer.site.lastTo("/token").form()).containsEntry("resource", site.url + "/mcp");
  }

  @Test
  void aRefreshTokenThatIsNotRotatedIsKept() {
    signIn();
    issuer.site.on("/token", FakeSite.json(200, JsonObject.of("access_token", "next")));

    assertThat(reject("access-1").await()).isEqualTo("next");
    assertThat(stored().refreshToken()).isEqualTo("refresh-1");
    assertThat(link().current().await()).isEqualTo("next");
  }

  @ParameterizedTest
  @CsvSource({
    "503,",
    "401,",
    "429, slow_down",
    "400, temporarily_unavailable",
    "500, invalid_grant"
  })
  void anIssuerThatIsDownDoesNotEndTheSignIn(int status, String error) {
    signIn();
    issuer.site.on("/token", FakeSite.json(status, JsonObject.of("error", error)));
    now = now.plusSeconds(3600);

    assertThat(link().current().await()).isEqualTo("access-1");
    assertThat(failureOf(reject("access-1"))).hasMessageContaining("Try again later");

    issuer.site.on("/token", issuer::issue);
    assertThat(link().current().await()).isEqualTo("access-2");
  }

  @Test
  void anIssuerThatHasFailedIsLeftAloneForAWhile() {
    pause = Duration.ofMinutes(1);
    restart();
    signIn();
    issuer.site.on("/token", FakeSite.status(503));

    for (int i = 0; i < 3; i++) {
      assertThat(failureOf(reject("access-1")).code()).isEqualTo(502);
    }

    assertThat(refreshes()).isEqualTo(1);
  }

  @ParameterizedTest
  @CsvSource({
    "400, invalid_grant",
    "403, invalid_grant",
    "401, invalid_client",
    "200, bad_refresh_token"
  })
  void theIssuersRefusalEndsTheSignIn(int status, String error) {
    signIn();
    issuer.site.on("/token", FakeSite.json(status, JsonObject.of("error", error)));

    assertThat(SignInRequired.is(failureOf(reject("access-1")))).isTrue();
    assertThat(stored()).isNull();
  }

  @Test
  void aTokenThatCannotBeRefreshedIsUsedUntilTheServerRefusesIt() {
    issuer.site.on(
        "/token", FakeSite.json(200, JsonObject.of("access_token", "only", "expires_in", 1)));
    signIn();
    now = now.plusSeconds(2);

    assertThat(link().current().await()).isEqualTo("only");
    assertThat(SignInRequired.is(failureOf(reject("only")))).isTrue();
    assertThat(refreshes()).isZero();
  }

  @Test
  void aWrongSecretInTheConfigCostsNobodyTheirSignIn() {
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "outdated"));
    signIn();
    issuer.site.on("/token", FakeSite.json(401, JsonObject.of("error", "invalid_client")));
    assertThat(failureOf(reject("access-1"))).hasMessageContaining("Check oauth.clientId");

    issuer.site.on("/token", issuer::issue);
    configureOAuth(JsonObject.of("clientId", "mine", "clientSecret", "rotated"));
    assertThat(reject("access-1").await()).isEqualTo("access-2");

    configureOAuth(JsonObject.of("clientId", "another"));
    assertThat(SignInRequired.is(failureOf(reject("access-2")))).isTrue();
  }

  @Test
  void aServerWithAnotherIssuerTakesANewSignInAndThatOneGetsNoOldToken() {
    signIn();
    FakeIssuer other = new FakeIssuer(vertx, "127.0.0.1");
    resource.put("authorization_servers", JsonArray.of(other.url));

    assertThat(SignInRequired.is(failureOf(reject("access-1")))).isTrue();
    assertThat(other.site.requests).isEmpty();
    assertThat(refreshes()).isZero();
  }
}
