package dev.transom.impl.config;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How the gateway gets a token for a remote server.
 *
 * @param clientId the client that the operator has registered, or null to register one
 * @param scopes what to ask for, or none to ask for what the server names
 * @param privateKey the PEM text of a PKCS#8 key, with which the client signs in place of a secret
 */
public record OAuthConfig(
    @Nullable String clientId,
    @Nullable String clientSecret,
    List<String> scopes,
    Grant grant,
    @Nullable String privateKey) {
  /** The settings of an entry that has none: a person signs in if the server asks for it. */
  public static final OAuthConfig DEFAULT =
      new OAuthConfig(null, null, List.of(), Grant.AUTHORIZATION_CODE, null);

  /** Whose token it is. */
  public enum Grant {
    /** Each person signs in. */
    AUTHORIZATION_CODE,
    /** The gateway has one token for all callers. */
    CLIENT_CREDENTIALS,
    /** The entry turns OAuth off, so a challenge is an error like any other. */
    NONE
  }

  @Override
  public String toString() {
    return "OAuthConfig[clientId=%s, scopes=%s, grant=%s]".formatted(clientId, scopes, grant);
  }
}
