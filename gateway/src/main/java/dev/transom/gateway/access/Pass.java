package dev.transom.gateway.access;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A token that has been checked.
 *
 * @param proof finds the token's principal under any policy, so a changed config needs no new check
 */
public record Pass(Principal principal, Instant expiry, Proof proof) {
  public static final Pass NONE = new Pass(Principal.STRANGER, Instant.MIN, policy -> null);
  public static final Pass LOCAL =
      new Pass(
          Principal.LOCAL, Instant.MAX, policy -> policy.needsToken() ? null : Principal.LOCAL);

  /** What is known to be true of a token. */
  public interface Proof {
    @Nullable Principal under(Policy policy);
  }

  public boolean hasExpired() {
    return !expiry.equals(Instant.MAX) && !Instant.now().isBefore(expiry);
  }

  /** Returns it with the rights that a policy gives, or null if that gives it none. */
  public @Nullable Pass under(Policy policy) {
    Principal now = proof.under(policy);
    return now == null || !now.id().equals(principal.id()) ? null : new Pass(now, expiry, proof);
  }
}
