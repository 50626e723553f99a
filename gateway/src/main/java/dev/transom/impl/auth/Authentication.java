package dev.transom.impl.auth;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A token that has been checked.
 *
 * @param resolver finds the token's principal under any policy, so a changed config needs no new
 *     check
 */
public record Authentication(Principal principal, Instant expiry, PrincipalResolver resolver) {
  public static final Authentication NONE =
      new Authentication(Principal.UNAUTHENTICATED, Instant.MIN, config -> null);
  public static final Authentication LOCAL =
      new Authentication(
          Principal.LOCAL, Instant.MAX, config -> config.needsToken() ? null : Principal.LOCAL);

  /** What is known to be true of a token. */
  public interface PrincipalResolver {
    @Nullable Principal resolve(AuthConfig config);
  }

  public boolean hasExpired() {
    return !expiry.equals(Instant.MAX) && !Instant.now().isBefore(expiry);
  }

  /** Returns it with the rights that a policy gives, or null if that gives it none. */
  public @Nullable Authentication reevaluate(AuthConfig config) {
    Principal current = resolver.resolve(config);
    return current == null || !current.id().equals(principal.id())
        ? null
        : new Authentication(current, expiry, resolver);
  }
}
