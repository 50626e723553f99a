package dev.transom.impl.oauth;

import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import java.util.Collection;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An issuer's refusal (RFC 6749, section 5.2).
 *
 * @param code null if the answer is no OAuth error, such as a proxy's page
 * @param text what the issuer said, fit to be shown
 */
record IssuerError(int status, @Nullable String code, String text) {
  private static final int MAX_QUOTED_LENGTH = 300;
  private static final Set<String> PASSING =
      Set.of("server_error", "temporarily_unavailable", "slow_down");
  private static final Set<String> OF_THE_CLIENT = Set.of("invalid_client", "unauthorized_client");

  /** Reads an answer. It may repeat what was sent, so those secrets are masked. */
  static IssuerError of(OAuthResponse response, Collection<String> secrets) {
    String code = response.string("error");
    return new IssuerError(
        response.status(),
        code,
        code == null
            ? response.toString()
            : describe(code, response.string("error_description"), secrets));
  }

  static String describe(String code, @Nullable String description, Collection<String> secrets) {
    return quote(
        SecretRedactor.NONE
            .plus(secrets)
            .redact(description == null ? code : code + ": " + description, MAX_QUOTED_LENGTH + 1));
  }

  /** Returns a server's or an issuer's text in quotes, short and on one line. */
  static String quote(String text) {
    boolean isLong = text.length() > MAX_QUOTED_LENGTH;
    return '"' + LogText.sanitize(isLong ? text.substring(0, MAX_QUOTED_LENGTH) + "…" : text) + '"';
  }

  /** Tells whether the same request would be refused again. Some issuers refuse with 200. */
  boolean isFinal() {
    return code != null
        && !PASSING.contains(code)
        && (status == 200 || status == 400 || status == 401 || code.equals("invalid_grant"))
        && status < 500;
  }

  boolean refusesClient() {
    return code != null && isFinal() && OF_THE_CLIENT.contains(code);
  }
}
