package dev.transom.gateway.access;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Tenant;
import dev.transom.transports.rpc.Failure;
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
public final class Seats {
  private static final long RETRY_MILLIS = 1000;

  private final String kind;
  private final IntSupplier most;
  private final Map<Caller.Payer, Set<Seat>> taken = new HashMap<>();

  /** One of the places. To leave it twice does no harm. */
  public final class Seat {
    private final Caller.Payer payer;
    private volatile @Nullable Tenant tenant;

    private Seat(Caller.Payer payer) {
      this.payer = payer;
    }

    /** From now on, it is given up for a newcomer if it is the one that has been idle longest. */
    public void yieldWhenIdle(Tenant occupant) {
      tenant = occupant;
    }

    public boolean isOf(Caller caller) {
      return payer.equals(caller.payer());
    }

    public void leave() {
      release(this);
    }
  }

  /** Takes the key of {@code gateway.limits} that sets the bound. */
  public Seats(String kind, IntSupplier most) {
    this.kind = kind;
    this.most = most;
  }

  /** Throws a 429 if the caller has no room. */
  public synchronized Seat take(Caller caller) {
    Seat seat = new Seat(caller.payer());
    Set<Seat> seats = taken.computeIfAbsent(seat.payer, key -> new HashSet<>(2));
    if (seats.size() >= most.getAsInt() && !evictLongestIdle(seats)) {
      throw Failure.tooMany(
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

  private boolean evictLongestIdle(Set<Seat> seats) {
    Seat longest = Tenant.longestIdle(seats, seat -> seat.tenant);
    if (longest != null) {
      seats.remove(longest);
      requireNonNull(longest.tenant)
          .evict(
              new Failure(
                  Failure.UNAVAILABLE,
                  "It was idle, and has ended to make room for another (gateway.limits."
                      + kind
                      + ")."));
    }
    return longest != null;
  }

  private synchronized void release(Seat seat) {
    taken.computeIfPresent(
        seat.payer, (payer, seats) -> seats.remove(seat) && seats.isEmpty() ? null : seats);
  }
}
