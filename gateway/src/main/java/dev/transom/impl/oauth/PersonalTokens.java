package dev.transom.impl.oauth;

import dev.transom.impl.credential.CredentialStore;
import dev.transom.impl.credential.OAuthTokens;
import dev.transom.impl.credential.SignInRequired;
import dev.transom.impl.transport.http.client.BearerTokens;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Gives a link the tokens that a person has stored for its server, and answers the challenges. */
final class PersonalTokens {
  private final CredentialStore credentials;
  private final RefreshTokenFlow refresher;
  private final SignInDetector detector;
  private final IssuerDiscovery discovery;
  private final Clock clock;
  private final SharedResults<List<Object>, Boolean> moves =
      new SharedResults<>(Duration.ZERO, Duration.ZERO);

  PersonalTokens(
      CredentialStore credentials,
      RefreshTokenFlow refresher,
      SignInDetector detector,
      IssuerDiscovery discovery,
      Clock clock) {
    this.credentials = credentials;
    this.refresher = refresher;
    this.detector = detector;
    this.discovery = discovery;
    this.clock = clock;
  }

  /** Returns the tokens of one link. With no principal it has none, and still reads challenges. */
  BearerTokens forLink(@Nullable String principal, ProtectedServer server) {
    return new BearerTokens() {
      @Override
      public Future<@Nullable String> current() {
        if (principal == null) {
          return Future.succeededFuture();
        }
        return credentials
            .find(principal, server.config())
            // Most servers need no token. One that does meets the store's failure at its challenge.
            .otherwiseEmpty()
            .compose(
                credential -> {
                  OAuthTokens held = credential == null ? null : credential.tokens();
                  // An input in the URL may have changed since the tokens were issued.
                  return held != null && server.isWithin(held.resource())
                      ? keepFresh(principal, server, held)
                      : Future.succeededFuture();
                });
      }

      @Override
      public Future<@Nullable String> onChallenge(
          int status, List<String> wwwAuthenticate, @Nullable String rejected) {
        return answer(principal, server, status, Challenge.parse(wwwAuthenticate), rejected);
      }
    };
  }

  /** Returns the token for the next request. One that is due is renewed while it is still used. */
  private Future<@Nullable String> keepFresh(
      String principal, ProtectedServer server, OAuthTokens held) {
    TokenExpiry expiry = TokenExpiry.of(held, clock.millis());
    // Without a refresh token, the server is the judge of whether it has expired.
    if (expiry == TokenExpiry.FRESH || held.refreshToken() == null) {
      return Future.succeededFuture(held.accessToken());
    }
    Future<@Nullable OAuthTokens> renewed = refresher.refresh(principal, server, held);
    return expiry == TokenExpiry.DUE
        ? Future.succeededFuture(held.accessToken())
        : renewed
            .map(tokens -> accessToken(server, tokens))
            // The challenge that this meets shows whether the server has another issuer by now.
            .otherwise(held.accessToken());
  }

  /** Returns a token to try, or null if the challenge is not OAuth's. Fails if there is none. */
  private Future<@Nullable String> answer(
      @Nullable String principal,
      ProtectedServer server,
      int status,
      Challenge challenge,
      @Nullable String rejected) {
    if (principal == null) {
      return askForSignIn(server, challenge);
    }
    // Past the cache, since the person may just have signed in through another node.
    return credentials
        .reload(principal, server.config())
        .recover(
            cause ->
                isOAuth(server, challenge)
                    .compose(is -> is ? Future.failedFuture(cause) : Future.succeededFuture()))
        .compose(
            credential -> {
              OAuthTokens held = credential == null ? null : credential.tokens();
              if (held == null || !server.isWithin(held.resource())) {
                return askForSignIn(server, challenge);
              } else if (!held.accessToken().equals(rejected)) {
                return Future.succeededFuture(held.accessToken());
              }
              return status == RpcException.FORBIDDEN
                  ? askForScopes(principal, server, held, challenge.scopes())
                  : renew(principal, server, held, challenge);
            });
  }

  private Future<@Nullable String> askForSignIn(ProtectedServer server, Challenge challenge) {
    return isOAuth(server, challenge)
        .compose(
            isOAuth ->
                isOAuth
                    ? Future.failedFuture(signInRequired(server, ""))
                    : Future.succeededFuture());
  }

  private Future<Boolean> isOAuth(ProtectedServer server, Challenge challenge) {
    return detector.isOAuth(server, challenge).otherwise(false);
  }

  private Future<@Nullable String> renew(
      String principal, ProtectedServer server, OAuthTokens held, Challenge challenge) {
    return moves
        .get(
            List.of(server, held.issuer()),
            () -> discovery.hasLeft(server, challenge, held.issuer()).otherwise(false))
        .compose(
            hasLeft ->
                hasLeft
                    ? refresher.drop(principal, server, held)
                    : refresher.refresh(principal, server, held))
        .compose(
            tokens -> {
              String token = accessToken(server, tokens);
              if (token != null) {
                return Future.succeededFuture(token);
              }
              detector.remember(server, challenge);
              return Future.failedFuture(signInRequired(server, "Your last sign-in has ended."));
            });
  }

  /**
   * Asks once for each scope, so a server that is never content cannot keep a person signing in.
   */
  private Future<@Nullable String> askForScopes(
      String principal, ProtectedServer server, OAuthTokens held, Set<String> needed) {
    Set<String> asked = TokenSource.of(held).requestedScopes();
    String named = Scopes.quote(needed);
    Set<String> all = server.limitScopes(Scopes.union(asked, needed));
    if (asked.containsAll(all)) {
      String advice =
          server.limitScopes(needed).equals(needed)
              ? ", and there is none left to ask for. Ask the server's operator for access."
              : " that the entry's oauth.scopes leaves out. Add it there, and sign in again.";
      return Future.failedFuture(
          RpcException.forbidden(
              "The server \"%s\" answered HTTP 403: your sign-in lacks a scope%s%s"
                  .formatted(server, named, advice)));
    }
    return credentials
        .update(
            principal,
            server.config(),
            stored ->
                stored.tokens() == null
                    ? stored
                    : stored.withWantedScopes(Scopes.union(needed, stored.wantedScopes())))
        .compose(
            stored ->
                Future.failedFuture(
                    signInRequired(
                        server,
                        "This call needs a scope that you have not granted%s.".formatted(named))));
  }

  private static @Nullable String accessToken(
      ProtectedServer server, @Nullable OAuthTokens tokens) {
    return tokens != null && server.isWithin(tokens.resource()) ? tokens.accessToken() : null;
  }

  private static RpcException signInRequired(ProtectedServer server, String why) {
    return SignInRequired.of(server.config().name(), why);
  }
}
