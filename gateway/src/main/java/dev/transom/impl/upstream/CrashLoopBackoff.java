package dev.transom.impl.upstream;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Keeps a server that crashes again and again from being started again and again.
 *
 * <p>After a few crashes in a row it opens, for a time that doubles with each further one. Then one
 * start is tried. A process that lasts, or that ends when it is told to, closes it. A library's
 * breaker judges calls, and here what fails is a process that may live for hours.
 */
final class CrashLoopBackoff {
  private static final int CRASHES = 5;
  private static final Duration FIRST_PAUSE = Duration.ofSeconds(1);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(32);

  /** How long others wait for the outcome of a trial. */
  private static final Duration TRIAL = Duration.ofSeconds(2);

  /** A crash after this long is not one in a row. */
  private static final Duration LASTING = Duration.ofSeconds(10);

  private final LongSupplier nanoTime;
  private int crashes;
  private long openUntil;
  private boolean trying;

  CrashLoopBackoff(LongSupplier nanoTime) {
    this.nanoTime = nanoTime;
  }

  /** Returns the time of a start that may go ahead, or throws when to try again. */
  synchronized long admit(UpstreamErrors errors) {
    long now = nanoTime.getAsLong();
    if (crashes >= CRASHES && now - openUntil < 0) {
      long millis = TimeUnit.NANOSECONDS.toMillis(openUntil - now) + 1;
      throw errors.failure(
          RpcException.UNAVAILABLE,
          "has failed %d times in a row, and is not started for another %d ms. The gateway's log says why."
              .formatted(crashes, millis),
          RpcException.retryAfter(millis));
    } else if (crashes >= CRASHES && !trying) {
      trying = true;
      openUntil = now + TRIAL.toNanos();
    }
    return now;
  }

  synchronized void ended(long started, boolean crashed) {
    long now = nanoTime.getAsLong();
    crashes = !crashed ? 0 : now - started >= LASTING.toNanos() ? 1 : crashes + 1;
    trying = false;
    int doublings = Math.min(Math.max(0, crashes - CRASHES), Integer.SIZE);
    openUntil = now + Math.min(FIRST_PAUSE.toNanos() << doublings, LONGEST_PAUSE.toNanos());
  }
}
