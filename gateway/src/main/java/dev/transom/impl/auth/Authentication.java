package dev.transom.impl.auth;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A token that has been checked.
 *
 * @param proof finds the token's principal under any policy, so a changed config needs no new check
 */
public record Authentication(Principal principal, Instant expiry, Proof proof) {
  public static final Authentication NONE =
      new Authentication(Principal.UNAUTHENTICATED, Instant.MIN, policy -> null);
  public static final Authentication LOCAL =
      new Authentication(
          Principal.LOCAL, Instant.MAX, policy -> policy.needsToken() ? null : Principal.LOCAL);

  /** What is known to be true of a token. */
  public interface Proof {
    @Nullable Principal principalUnder(AuthConfig policy);
  }

  public boolean hasExpired() {
    return !expiry.equals(Instant.MAX) && !Instant.now().isBefore(expiry);
  }

  /** Returns it with the rights that a policy gives, or null if that gives it none. */
  public @Nullable Authentication reevaluate(AuthConfig policy) {
    Principal now = proof.principalUnder(policy);
    return now == null || !now.id().equals(principal.id())
        ? null
        : new Authentication(now, expiry, proof);
  }
}
