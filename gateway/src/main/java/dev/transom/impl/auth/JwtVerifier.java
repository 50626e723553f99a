package dev.transom.impl.auth;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.auth.JWTOptions;
import io.vertx.ext.auth.authentication.TokenCredentials;
import io.vertx.ext.auth.jwt.JWTAuth;
import io.vertx.ext.auth.jwt.JWTAuthOptions;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Verifies signatures with the keys of one JWKS, and caches the tokens that pass. Checking a
 * signature is rate-limited, so the cache also lets a known token in during a flood of forged ones.
 *
 * <p>Vert.x checks RSA and ECDSA. Each key has a provider of its own: one with no usable key would
 * accept unsigned tokens, and one with several uses a key only for the algorithm that it guessed.
 */
final class JwtVerifier {
  private static final int MAX_CACHED_TOKENS = 10_000;
  private static final Map<String, String> KEY_TYPES =
      Map.of("RS", "RSA", "PS", "RSA", "ES", "EC", "Ed", "OKP");

  private final Vertx vertx;
  private final List<JsonObject> keys;
  private final ConcurrentMap<JsonObject, JWTAuth> providers = new ConcurrentHashMap<>();
  private final Cache<String, JsonObject> verified =
      Caffeine.newBuilder().maximumSize(MAX_CACHED_TOKENS).build();

  JwtVerifier(Vertx vertx, JsonArray published) {
    this.vertx = vertx;
    this.keys =
        published.stream()
            .filter(JsonObject.class::isInstance)
            .map(JsonObject.class::cast)
            .filter(key -> "sig".equals(key.getValue("use", "sig")))
            .toList();
  }

  /** Returns the claims of a token that has been verified, by its digest. */
  @Nullable JsonObject cachedClaims(String digest) {
    return verified.getIfPresent(digest);
  }

  /** Returns the claims, or null if no key of the set has signed the token. */
  @Nullable JsonObject verify(Jwt token) {
    for (JsonObject key : keys) {
      if (isCandidate(key, token) && hasSigned(key, token)) {
        verified.put(token.digest(), token.claims());
        return token.claims();
      }
    }
    return null;
  }

  private static boolean isCandidate(JsonObject key, Jwt token) {
    return requireNonNull(KEY_TYPES.get(token.algorithm().substring(0, 2)))
            .equals(key.getValue("kty"))
        && (token.keyId() == null || token.keyId().equals(key.getValue("kid")));
  }

  private boolean hasSigned(JsonObject key, Jwt token) {
    if (token.algorithm().startsWith("Ed")) {
      return EdDsaSignatures.hasSigned(key, token);
    } else if (!token.algorithm().equals(key.getValue("alg", token.algorithm()))) {
      return false;
    }
    // Only the public numbers: a certificate chain beside them would be checked against other
    // roots.
    JsonObject publicKey = new JsonObject().put("alg", token.algorithm()).put("use", "sig");
    Stream.of("kty", "n", "e", "crv", "x", "y")
        .filter(key::containsKey)
        .forEach(name -> publicKey.put(name, key.getValue(name)));
    try {
      return providers
          .computeIfAbsent(publicKey, this::provider)
          .authenticate(new TokenCredentials(token.text()))
          .succeeded();
    } catch (RuntimeException unusableKey) {
      return false;
    }
  }

  /** Creates a provider that ignores the times. {@link Jwt} checks them, with better errors. */
  private JWTAuth provider(JsonObject key) {
    return JWTAuth.create(
        vertx,
        new JWTAuthOptions().addJwk(key).setJWTOptions(new JWTOptions().setIgnoreExpiration(true)));
  }
}
