package dev.transom.impl.auth;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.json.JsonObject;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Checks tokens against the policy of the moment. For any event loop. */
public final class Authenticator {
  private static final String BEARER = "Bearer ";
  private static final int LONGEST_TOKEN = 16384;

  private final Vertx vertx;
  private final Supplier<AuthConfig> policy;
  private final RateLimiter rates;
  private @Nullable HttpClient http;
  private volatile @Nullable JwksProvider keys;

  public Authenticator(Vertx vertx, Supplier<AuthConfig> policy, RateLimiter rates) {
    this.vertx = vertx;
    this.policy = policy;
    this.rates = rates;
  }

  public static RpcException missingToken() {
    return new RpcException(
        RpcException.UNAUTHORIZED,
        "This gateway needs a token. Send it as \"Bearer TOKEN\" in the header authorization.");
  }

  public static RpcException expiredToken() {
    return invalidToken("has expired");
  }

  public static RpcException unknownToken() {
    return invalidToken("is not one that this gateway accepts");
  }

  static RpcException invalidToken(String what) {
    return new RpcException(RpcException.UNAUTHORIZED, "The token " + what + ". Get another.");
  }

  /**
   * Checks the value of an {@code Authorization} header. The result is there at once, unless keys
   * must be fetched, and otherwise comes on {@code context}.
   */
  public Future<Authentication> authenticate(
      Context context, Caller stranger, @Nullable String authorization) {
    AuthConfig now = policy.get();
    if (!now.needsToken()) {
      return Future.succeededFuture(Authentication.LOCAL);
    }
    String token = tokenIn(requireNonNullElse(authorization, ""));
    if (token == null) {
      return Future.failedFuture(missingToken());
    }
    String digest = AuthConfig.digest(token);
    Principal named = now.tokens().get(digest);
    JwtIssuer issuer = now.issuer();
    if (named != null) {
      return Future.succeededFuture(
          new Authentication(named, Instant.MAX, later -> later.tokens().get(digest)));
    }
    try {
      return issuer == null
          ? Future.failedFuture(unknownToken())
          : verify(context, stranger, keysOf(issuer), token, digest)
              .map(claims -> upToDate(pass(claims, issuer, now), now));
    } catch (RpcException refusal) {
      return Future.failedFuture(refusal);
    }
  }

  /** Returns the one word of visible ASCII after "Bearer", if that is all that there is. */
  private static @Nullable String tokenIn(String header) {
    if (!header.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
      return null;
    }
    int from = skip(header, BEARER.length(), ' ', ' ');
    int to = skip(header, from, '!', '~');
    return to > from && to - from <= LONGEST_TOKEN && skip(header, to, ' ', ' ') == header.length()
        ? header.substring(from, to)
        : null;
  }

  private static int skip(String text, int from, char lowest, char highest) {
    int at = from;
    while (at < text.length() && text.charAt(at) >= lowest && text.charAt(at) <= highest) {
      at++;
    }
    return at;
  }

  private Future<JsonObject> verify(
      Context context, Caller stranger, JwksProvider source, String text, String digest) {
    JwtVerifier held = source.current();
    JsonObject known = held == null ? null : held.recall(digest);
    if (known != null) {
      return Future.succeededFuture(known);
    }
    Jwt token = Jwt.read(text, digest);
    // A signature costs far more to check than to forge badly.
    rates.acquire(stranger);
    JsonObject claims = held == null ? null : held.verify(token);
    return claims != null
        ? Future.succeededFuture(claims)
        : source
            .fresh(context)
            .map(
                fresh ->
                    Optional.ofNullable(fresh.verify(token))
                        .orElseThrow(() -> invalidToken("is not signed by a key of the issuer")));
  }

  /** The config may have changed while keys were fetched. */
  private Authentication upToDate(Authentication pass, AuthConfig checkedUnder) {
    AuthConfig now = policy.get();
    return now.equals(checkedUnder)
        ? pass
        : Optional.ofNullable(pass.reevaluate(now)).orElseThrow(Authenticator::unknownToken);
  }

  private static Authentication pass(JsonObject claims, JwtIssuer issuer, AuthConfig now) {
    return new Authentication(
        issuer.principal(claims, now.url()),
        Jwt.expiry(claims),
        later -> {
          try {
            return later.issuer() == null ? null : later.issuer().principal(claims, later.url());
          } catch (RpcException refusal) {
            return null;
          }
        });
  }

  private JwksProvider keysOf(JwtIssuer issuer) {
    JwksProvider held = keys;
    return held != null && held.areOf(issuer) ? held : replaceKeys(issuer);
  }

  private synchronized JwksProvider replaceKeys(JwtIssuer issuer) {
    if (http == null) {
      http = vertx.createHttpClient(new HttpClientOptions().setKeepAlive(false));
    }
    if (keys == null || !keys.areOf(issuer)) {
      keys = new JwksProvider(vertx, http, issuer);
    }
    return keys;
  }
}
