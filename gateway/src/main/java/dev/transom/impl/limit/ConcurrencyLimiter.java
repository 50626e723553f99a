package dev.transom.impl.limit;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.IntSupplier;

/**
 * Limits how many connections, sessions or publications a principal has, on all event loops. The
 * lock is taken when one begins or ends, never for a call.
 */
public final class ConcurrencyLimiter {
  private static final long RETRY_MILLIS = 1000;

  private final String kind;
  private final IntSupplier limit;
  private final Map<Caller.QuotaKey, Set<Permit>> permits = new HashMap<>();

  /** {@code kind} is the key of {@code gateway.limits} that sets the limit. */
  public ConcurrencyLimiter(String kind, IntSupplier limit) {
    this.kind = kind;
    this.limit = limit;
  }

  /** Takes a place, or throws a 429 if the caller has none and none of its holders is idle. */
  public synchronized Permit acquire(Caller caller) {
    Permit permit = new Permit(caller.quotaKey(), this::release);
    Set<Permit> held = permits.computeIfAbsent(permit.key, key -> new HashSet<>(2));
    if (held.size() >= limit.getAsInt() && !evictLongestIdle(held)) {
      throw RpcException.tooMany(
          "The caller already has %d %s (gateway.limits.%s). End one first."
              .formatted(held.size(), kind, kind),
          RETRY_MILLIS);
    }
    held.add(permit);
    return permit;
  }

  public synchronized int count() {
    return permits.values().stream().mapToInt(Set::size).sum();
  }

  private boolean evictLongestIdle(Set<Permit> held) {
    Permit longest = Evictable.longestIdle(held, permit -> permit.holder);
    if (longest != null) {
      held.remove(longest);
      String why =
          "It was idle, and has ended to make room for another (gateway.limits." + kind + ").";
      requireNonNull(longest.holder).evict(RpcException.unavailable(why));
    }
    return longest != null;
  }

  private synchronized void release(Permit permit) {
    permits.computeIfPresent(
        permit.key, (key, held) -> held.remove(permit) && held.isEmpty() ? null : held);
  }
}
