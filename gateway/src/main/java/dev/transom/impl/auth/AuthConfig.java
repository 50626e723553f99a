package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The settings with which the gateway authenticates callers.
 *
 * @param tokens the principal of each static token, by its {@link #digest}
 * @param url the URL at which clients reach the gateway, with no last slash, if the config names it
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

  /**
   * Returns a text's SHA-256, in Base64, the form that stored grants hold. Looking a token up by it
   * leaks nothing through timing.
   */
  public static String digest(String text) {
    try {
      return Base64.getEncoder()
          .encodeToString(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
