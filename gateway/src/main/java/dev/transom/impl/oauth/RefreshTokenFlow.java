package dev.transom.impl.oauth;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.credential.Credential;
import dev.transom.impl.credential.CredentialStore;
import dev.transom.impl.credential.OAuthTokens;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Renews a person's tokens, or ends the sign-in if the issuer will not. Only the issuer's own
 * refusal ends it: while the issuer is down, or the gateway's client is set up wrongly, it is kept.
 */
final class RefreshTokenFlow {
  private static final Logger LOG = LoggerFactory.getLogger(RefreshTokenFlow.class);

  private final CredentialStore credentials;
  private final TokenEndpoint tokenEndpoint;
  private final IssuerBindings bindings;
  private final SignInDetector detector;
  private final SharedResults<Attempt, Optional<OAuthTokens>> attempts;

  private record Attempt(String principal, ServerConfig server, String accessToken) {}

  /** After a failure, the issuer is left alone for {@code pause}. */
  RefreshTokenFlow(
      CredentialStore credentials,
      TokenEndpoint tokenEndpoint,
      IssuerBindings bindings,
      SignInDetector detector,
      Duration pause) {
    this.credentials = credentials;
    this.tokenEndpoint = tokenEndpoint;
    this.bindings = bindings;
    this.detector = detector;
    this.attempts = new SharedResults<>(Duration.ZERO, pause);
  }

  /** Returns the tokens that replace {@code held}, or null if the person must sign in again. */
  Future<@Nullable OAuthTokens> refresh(
      String principal, ProtectedServer server, OAuthTokens held) {
    return attempts
        .get(
            new Attempt(principal, server.config(), held.accessToken()),
            () ->
                mayUseClient(server, TokenSource.of(held))
                    .compose(
                        may ->
                            credentials.refresh(
                                principal,
                                server.config(),
                                held.accessToken(),
                                stored ->
                                    may ? exchange(server, stored) : Future.succeededFuture()))
                    .onFailure(cause -> LOG.warn("A token was not renewed. {}", cause.getMessage()))
                    .map(stored -> Optional.ofNullable(stored).map(Credential::tokens)))
        .map(tokens -> tokens.orElse(null));
  }

  /** Ends the sign-in, unless the tokens have been replaced. Returns those that replace them. */
  Future<@Nullable OAuthTokens> drop(String principal, ProtectedServer server, OAuthTokens held) {
    return credentials
        .refresh(principal, server.config(), held.accessToken(), stored -> Future.succeededFuture())
        .map(stored -> stored == null ? null : stored.tokens());
  }

  /** Gives tokens back to their issuer. */
  Future<?> revoke(ProtectedServer server, OAuthTokens held) {
    TokenSource source = TokenSource.of(held);
    return mayUseClient(server, source)
        .compose(
            may ->
                may
                    ? tokenEndpoint.revoke(server, source, held).mapEmpty()
                    : Future.succeededFuture());
  }

  /** Tells whether the gateway can still act as the client that the tokens were given to. */
  private Future<Boolean> mayUseClient(ProtectedServer server, TokenSource source) {
    ClientIdentity client = source.client();
    if (client.source() != ClientIdentity.Source.CONFIGURED) {
      return Future.succeededFuture(true);
    }
    return client.id().equals(server.oauth().clientId())
        ? bindings.belongsTo(
            server,
            source.issuer(),
            () -> detector.discover(server).map(found -> found.issuer().issuer()))
        : Future.succeededFuture(false);
  }

  private Future<@Nullable OAuthTokens> exchange(ProtectedServer server, Credential stored) {
    OAuthTokens tokens = stored.tokens();
    if (tokens == null || tokens.refreshToken() == null) {
      return Future.succeededFuture();
    }
    TokenSource source = TokenSource.of(tokens);
    return tokenEndpoint
        .refresh(server, source, tokens)
        .map(
            answer -> {
              if (answer instanceof TokenEndpoint.Granted granted) {
                return granted.tokens();
              }
              IssuerError error = ((TokenEndpoint.Refused) answer).error();
              if (!TokenEndpoint.needsSignIn(source, error)) {
                throw TokenEndpoint.failure(server, source, error);
              }
              LOG.info("A sign-in to \"{}\" has ended: its issuer said {}.", server, error.text());
              return null;
            });
  }
}
