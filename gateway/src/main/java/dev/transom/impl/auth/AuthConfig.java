package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The settings with which the gateway authenticates callers.
 *
 * @param tokens the principal of each static token, by its {@link #digest}
 * @param url the origin at which clients reach the gateway, if the config names it
 * @param open whether {@code "auth": "none"} is set
 */
public record AuthConfig(
    Map<String, Principal> tokens,
    @Nullable JwtIssuer issuer,
    @Nullable String url,
    TrustedProxies proxies,
    boolean open) {
  public static final AuthConfig LOCAL =
      new AuthConfig(Map.of(), null, null, TrustedProxies.NONE, false);

  public boolean needsToken() {
    return issuer != null || !tokens.isEmpty();
  }

  /** Returns a token's SHA-256. Looking that up leaks nothing about the token through timing. */
  public static String digest(String token) {
    try {
      return HexFormat.of()
          .formatHex(MessageDigest.getInstance("SHA-256").digest(token.getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
