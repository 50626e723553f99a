package dev.transom.impl.auth;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.http.client.OutboundClient;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Verifies bearer tokens against the current config. Any event loop may call it. */
public final class Authenticator {
  private static final Pattern BEARER = Pattern.compile("(?i:Bearer) +([!-~]{1,16384}) *");

  private final Vertx vertx;
  private final IssuerClient client;
  private final Supplier<AuthConfig> authConfig;
  private final Supplier<@Nullable String> publicUrl;
  private final Consumer<Caller> rateLimit;
  private final MismatchLog mismatches =
      new MismatchLog("A token that the issuer has signed", System::nanoTime);

  /** Has its own limit, so that unauthenticated callers cannot crowd out real tokens' lines. */
  private final MismatchLog unverifiedMismatches =
      new MismatchLog(
          "An unverified token, which no key of the issuer has signed,", System::nanoTime);

  private @Nullable IssuerMetadataCache metadata;
  private volatile @Nullable JwksProvider jwks;

  /**
   * Where a token has been sent.
   *
   * @param gatewayUrl null if the gateway does not know its own URL
   * @param server null unless it is one server's endpoint
   */
  public record Target(@Nullable String gatewayUrl, @Nullable String server) {}

  /**
   * {@code publicUrl} gives {@code gateway.url}, with the path at which the gateway is mounted.
   * {@code rateLimit} counts the check of a signature against a caller, and may throw.
   */
  public Authenticator(
      Vertx vertx,
      OutboundClient outbound,
      Supplier<AuthConfig> authConfig,
      Supplier<@Nullable String> publicUrl,
      Consumer<Caller> rateLimit) {
    this.vertx = vertx;
    this.client = new IssuerClient(outbound);
    this.publicUrl = publicUrl;
    this.authConfig = authConfig;
    this.rateLimit = rateLimit;
  }

  public static RpcException missingToken() {
    return new RpcException(
        RpcException.UNAUTHORIZED,
        "This gateway needs a token. Send it as \"Bearer TOKEN\" in the header authorization.");
  }

  public static RpcException notSignedIn() {
    return new RpcException(
        RpcException.UNAUTHORIZED,
        "You are not signed in to the application that runs this gateway. Sign in there, and try"
            + " again.");
  }

  public static RpcException expiredToken() {
    return invalidToken("has expired");
  }

  public static RpcException unknownToken() {
    return invalidToken("is not one that this gateway accepts");
  }

  static RpcException invalidToken(String reason) {
    return new RpcException(RpcException.UNAUTHORIZED, "The token " + reason + ". Get another.");
  }

  /**
   * Verifies the value of an {@code Authorization} header. The result is ready at once, unless keys
   * must be fetched. Then it completes on {@code context}.
   */
  public Future<Authentication> authenticate(
      Context context, Caller caller, @Nullable String authorization) {
    return authenticate(
        context,
        caller,
        authorization,
        config -> new Target(config.url() == null ? null : publicUrl.get(), null));
  }

  /** Verifies a header as the other method does. Only for a JWT does it ask for the target. */
  public Future<Authentication> authenticate(
      Context context,
      Caller caller,
      @Nullable String authorization,
      Function<AuthConfig, Target> target) {
    AuthConfig config = authConfig.get();
    if (!caller.isUnauthenticated()) {
      // The program has identified it.
      return Future.succeededFuture(caller.authentication());
    } else if (!config.needsToken()) {
      return Future.succeededFuture(Authentication.LOCAL);
    } else if (!config.takesTokens()) {
      return Future.failedFuture(notSignedIn());
    }
    Matcher bearer = BEARER.matcher(requireNonNullElse(authorization, ""));
    if (!bearer.matches()) {
      return Future.failedFuture(missingToken());
    }
    String token = bearer.group(1);
    String digest = AuthConfig.digest(token);
    Principal staticPrincipal = config.tokens().get(digest);
    JwtIssuer issuer = config.issuer();
    if (staticPrincipal != null) {
      return Future.succeededFuture(
          new Authentication(
              staticPrincipal, Instant.MAX, newConfig -> newConfig.tokens().get(digest)));
    }
    if (issuer == null) {
      return Future.failedFuture(unknownToken());
    }
    Target sentTo = target.apply(config);
    Consumer<Jwt> onUnsigned =
        jwt ->
            unverifiedMismatches.log(
                issuer.describeMismatch(new Claims(jwt.claims()), sentTo.gatewayUrl));
    try {
      return verify(context, caller, jwksFor(issuer), token, digest, onUnsigned)
          .map(claims -> toAuthentication(new Claims(claims), issuer, config, sentTo))
          .map(verified -> reevaluateIfChanged(verified, config));
    } catch (RpcException refusal) {
      return Future.failedFuture(refusal);
    }
  }

  private Future<JsonObject> verify(
      Context context,
      Caller caller,
      JwksProvider provider,
      String text,
      String digest,
      Consumer<Jwt> onUnsigned) {
    JwtVerifier cached = provider.current();
    JsonObject cachedClaims = cached == null ? null : cached.cachedClaims(digest);
    if (cachedClaims != null) {
      return Future.succeededFuture(cachedClaims);
    }
    Jwt token = Jwt.parse(text, digest);
    // Rate-limit the check: a signature costs far more to verify than to fake.
    rateLimit.accept(caller);
    JsonObject claims = cached == null ? null : cached.verify(token);
    return claims != null
        ? Future.succeededFuture(claims)
        : provider
            .refresh(context)
            .map(
                fresh -> {
                  JsonObject verified = fresh.verify(token);
                  if (verified == null) {
                    onUnsigned.accept(token);
                    throw invalidToken("is not signed by a key of the issuer");
                  }
                  return verified;
                });
  }

  /** Evaluates the token again if the config has changed while keys were fetched. */
  private Authentication reevaluateIfChanged(
      Authentication authentication, AuthConfig checkedConfig) {
    AuthConfig config = authConfig.get();
    return config.equals(checkedConfig)
        ? authentication
        : Optional.ofNullable(authentication.reevaluate(config))
            .orElseThrow(Authenticator::unknownToken);
  }

  private Authentication toAuthentication(
      Claims claims, JwtIssuer issuer, AuthConfig config, Target target) {
    try {
      return new Authentication(
          issuer.principal(claims, target.gatewayUrl, target.server),
          Jwt.expiry(claims.json()),
          new JwtResolver(claims, config.url(), target.gatewayUrl));
    } catch (RpcException refusal) {
      mismatches.log(issuer.describeMismatch(claims, target.gatewayUrl));
      throw refusal;
    }
  }

  private JwksProvider jwksFor(JwtIssuer issuer) {
    JwksProvider cached = jwks;
    return cached != null && cached.isFor(issuer) ? cached : replaceJwks(issuer);
  }

  private synchronized JwksProvider replaceJwks(JwtIssuer issuer) {
    if (jwks == null || !jwks.isFor(issuer)) {
      jwks = new JwksProvider(vertx, client, issuer);
    }
    return jwks;
  }

  /** Returns what the console needs to know of an issuer. It may complete on any thread. */
  public synchronized Future<IssuerMetadata> metadataOf(JwtIssuer issuer) {
    if (metadata == null || !metadata.isFor(issuer)) {
      metadata = new IssuerMetadataCache(client, issuer.url());
    }
    return metadata.get();
  }
}
