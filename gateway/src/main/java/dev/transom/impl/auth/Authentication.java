package dev.transom.impl.auth;

import java.time.Instant;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A verified token: its principal and its expiry.
 *
 * @param resolver finds the principal under any config, so a reload need not verify it again
 */
public record Authentication(Principal principal, Instant expiry, PrincipalResolver resolver) {
  public static final Authentication NONE =
      new Authentication(Principal.UNAUTHENTICATED, Instant.MIN, config -> null);
  public static final Authentication LOCAL =
      new Authentication(
          Principal.LOCAL, Instant.MAX, config -> config.needsToken() ? null : Principal.LOCAL);

  /** Returns a verified token's principal under a config, or null if the config refuses it. */
  public interface PrincipalResolver {
    @Nullable Principal resolve(AuthConfig config);

    /** Returns the scopes with which its holder would have enough, or null if none would help. */
    default @Nullable String scopeFor(AuthConfig config, Predicate<Permissions> enough) {
      return null;
    }
  }

  public boolean hasExpired() {
    return !expiry.equals(Instant.MAX) && !Instant.now().isBefore(expiry);
  }

  /** Returns a copy with the permissions that a config gives, or null if the config refuses it. */
  public @Nullable Authentication reevaluate(AuthConfig config) {
    Principal current = resolver.resolve(config);
    return current == null || !current.id().equals(principal.id())
        ? null
        : new Authentication(current, expiry, resolver);
  }
}
