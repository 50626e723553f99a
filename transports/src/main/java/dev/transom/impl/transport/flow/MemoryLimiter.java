package dev.transom.impl.transport.flow;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Limits the bytes that wait in all of a gateway's buffers together.
 *
 * <p>Past the limit, the {@link MemoryReservation} with the most bytes times waiting time is shed,
 * until the rest fit. Size alone would pick a large message that is moving well, and age alone many
 * small ones that free nothing.
 */
final class MemoryLimiter implements Shareable {
  private static final long MIN_AGE_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  private final Map<MemoryReservation, Usage> usages = new HashMap<>();
  private long total;

  private static final class Usage {
    long bytes;
    long since = System.nanoTime();

    /** How many of the bytes that were held at {@code since} have yet to be released. */
    long olderBytes;

    double weight(long now) {
      return (double) bytes * (now - since + MIN_AGE_NANOS);
    }
  }

  private MemoryLimiter() {}

  static MemoryLimiter of(Vertx vertx) {
    return vertx
        .sharedData()
        .<String, MemoryLimiter>getLocalMap(MemoryLimiter.class.getName())
        .computeIfAbsent("", key -> new MemoryLimiter());
  }

  synchronized void update(MemoryReservation reservation, long maxBytes) {
    long bytes = reservation.countedBytes();
    Usage usage = usages.computeIfAbsent(reservation, key -> new Usage());
    long change = bytes - usage.bytes;
    total += change;
    usage.bytes = bytes;
    usage.olderBytes += Math.min(change, 0);
    if (bytes == 0) {
      usages.remove(reservation);
    } else if (usage.olderBytes <= 0) {
      usage.olderBytes = bytes;
      usage.since = System.nanoTime();
    }
    // The last reservation is never shed, so there is always room for a message.
    while (total > maxBytes && usages.size() > 1) {
      shedHeaviest();
    }
  }

  private void shedHeaviest() {
    long now = System.nanoTime();
    MemoryReservation heaviest =
        Collections.max(
                usages.entrySet(),
                Comparator.comparingDouble(entry -> entry.getValue().weight(now)))
            .getKey();
    total -= requireNonNull(usages.remove(heaviest)).bytes;
    heaviest.shed();
  }
}
