package dev.transom.impl.auth;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Bounds how many connections, sessions or publications a principal has, on all event loops. The
 * lock is taken when one begins or ends, never for a call.
 */
public final class ConcurrencyLimiter {
  private static final long RETRY_MILLIS = 1000;

  private final String kind;
  private final IntSupplier most;
  private final Map<Caller.QuotaKey, Set<Permit>> taken = new HashMap<>();

  /** One of the places. To leave it twice does no harm. */
  public final class Permit {
    private final Caller.QuotaKey payer;
    private volatile @Nullable Evictable tenant;

    private Permit(Caller.QuotaKey payer) {
      this.payer = payer;
    }

    /** From now on, it is given up for a newcomer if it is the one that has been idle longest. */
    public void evictWhenIdle(Evictable occupant) {
      tenant = occupant;
    }

    public boolean isOf(Caller caller) {
      return payer.equals(caller.quotaKey());
    }

    public void release() {
      remove(this);
    }
  }

  /** Takes the key of {@code gateway.limits} that sets the bound. */
  public ConcurrencyLimiter(String kind, IntSupplier most) {
    this.kind = kind;
    this.most = most;
  }

  /** Throws a 429 if the caller has no room. */
  public synchronized Permit acquire(Caller caller) {
    Permit seat = new Permit(caller.quotaKey());
    Set<Permit> seats = taken.computeIfAbsent(seat.payer, key -> new HashSet<>(2));
    if (seats.size() >= most.getAsInt() && !evictLongestIdle(seats)) {
      throw RpcException.tooMany(
          "The caller already has %d %s (gateway.limits.%s). End one first."
              .formatted(seats.size(), kind, kind),
          RETRY_MILLIS);
    }
    seats.add(seat);
    return seat;
  }

  public synchronized int count() {
    return taken.values().stream().mapToInt(Set::size).sum();
  }

  private boolean evictLongestIdle(Set<Permit> seats) {
    Permit longest = Evictable.longestIdle(seats, seat -> seat.tenant);
    if (longest != null) {
      seats.remove(longest);
      requireNonNull(longest.tenant)
          .evict(
              new RpcException(
                  RpcException.UNAVAILABLE,
                  "It was idle, and has ended to make room for another (gateway.limits."
                      + kind
                      + ")."));
    }
    return longest != null;
  }

  private synchronized void remove(Permit seat) {
    taken.computeIfPresent(
        seat.payer, (payer, seats) -> seats.remove(seat) && seats.isEmpty() ? null : seats);
  }
}
