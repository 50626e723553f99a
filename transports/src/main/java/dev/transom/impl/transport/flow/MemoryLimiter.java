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
 * Bounds the bytes that wait in all of a gateway's buffers together.
 *
 * <p>Past the bound, the {@link MemoryReservation} with the most bytes times waiting time is shed,
 * until the rest fit. Size alone would pick a large message that is moving well, and age alone many
 * small ones that free nothing.
 */
final class MemoryLimiter implements Shareable {
  private static final long LEAST_AGE = TimeUnit.MILLISECONDS.toNanos(10);

  private final Map<MemoryReservation, Debt> debts = new HashMap<>();
  private long total;

  private static final class Debt {
    long bytes;
    long since = System.nanoTime();

    /** What must still be let go of before the bytes that were there at {@code since} are gone. */
    long older;

    double weight(long now) {
      return (double) bytes * (now - since + LEAST_AGE);
    }
  }

  private MemoryLimiter() {}

  static MemoryLimiter of(Vertx vertx) {
    return vertx
        .sharedData()
        .<String, MemoryLimiter>getLocalMap(MemoryLimiter.class.getName())
        .computeIfAbsent("", key -> new MemoryLimiter());
  }

  synchronized void settle(MemoryReservation account, long most) {
    long bytes = account.counted();
    Debt debt = debts.computeIfAbsent(account, key -> new Debt());
    long change = bytes - debt.bytes;
    total += change;
    debt.bytes = bytes;
    debt.older += Math.min(change, 0);
    if (bytes == 0) {
      debts.remove(account);
    } else if (debt.older <= 0) {
      debt.older = bytes;
      debt.since = System.nanoTime();
    }
    // One alone is never shed, so there is always room for a message.
    while (total > most && debts.size() > 1) {
      shedHeaviest();
    }
  }

  private void shedHeaviest() {
    long now = System.nanoTime();
    MemoryReservation heaviest =
        Collections.max(
                debts.entrySet(), Comparator.comparingDouble(entry -> entry.getValue().weight(now)))
            .getKey();
    total -= requireNonNull(debts.remove(heaviest)).bytes;
    heaviest.shed();
  }
}
