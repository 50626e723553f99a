package dev.transom.impl.oauth;

import dev.transom.impl.credential.OAuthTokens;
import java.time.Instant;
import java.util.Map;

/** Tells when an access token is due for renewal. */
enum TokenExpiry {
  FRESH,
  /** It is in the last quarter of its life, and in its last minute. It still works. */
  DUE,
  EXPIRED;

  private static final long MAX_MARGIN_MILLIS = 60_000;
  private static final String LIFETIME = "lifetimeSeconds";

  static TokenExpiry of(OAuthTokens tokens, long nowMillis) {
    Instant expiresAt = tokens.expiresAt();
    long left = expiresAt == null ? Long.MAX_VALUE : expiresAt.toEpochMilli() - nowMillis;
    if (left > MAX_MARGIN_MILLIS) {
      return FRESH;
    } else if (left <= 0) {
      return EXPIRED;
    }
    long lifetimeMillis = 1000 * Long.parseLong(tokens.client().getOrDefault(LIFETIME, "0"));
    return left > lifetimeMillis / 4 ? FRESH : DUE;
  }

  static void writeLifetime(long seconds, Map<String, String> fields) {
    fields.put(LIFETIME, Long.toString(seconds));
  }
}
