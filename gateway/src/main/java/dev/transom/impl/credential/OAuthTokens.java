package dev.transom.impl.credential;

import java.time.Instant;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The tokens that an authorization server has issued for one server.
 *
 * @param resource the server that they were issued for
 * @param client what the OAuth client needs to refresh and to revoke them
 */
public record OAuthTokens(
    String accessToken,
    @Nullable String refreshToken,
    @Nullable Instant expiresAt,
    Set<String> scopes,
    String issuer,
    String resource,
    Map<String, String> client) {
  public OAuthTokens {
    scopes = Set.copyOf(scopes);
    client = Map.copyOf(client);
  }

  /** Leaves out the resource too, since a typed input may be a part of it. */
  @Override
  public String toString() {
    return "OAuthTokens[issuer=%s, scopes=%s, expiresAt=%s]".formatted(issuer, scopes, expiresAt);
  }
}
