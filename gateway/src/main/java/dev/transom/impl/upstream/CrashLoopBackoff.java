package dev.transom.impl.upstream;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Delays the restarts of a server that keeps crashing.
 *
 * <p>After a few crashes in a row it refuses starts, for a time that doubles with each further
 * crash. Then one start is tried. A process that lasts, or that ends when it is told to, resets the
 * count. A library's circuit breaker judges calls, and here what fails is a process that may live
 * for hours.
 */
final class CrashLoopBackoff {
  private static final int MAX_CRASHES = 5;
  private static final Duration INITIAL_DELAY = Duration.ofSeconds(1);
  private static final Duration MAX_DELAY = Duration.ofSeconds(32);

  /** How long other starts are refused while a trial start runs. */
  private static final Duration TRIAL_TIMEOUT = Duration.ofSeconds(2);

  /** The uptime after which a crash restarts the count. */
  private static final Duration STABLE_UPTIME = Duration.ofSeconds(10);

  private final LongSupplier nanoTime;
  private int crashes;
  private long blockedUntil;
  private boolean inTrial;

  CrashLoopBackoff(LongSupplier nanoTime) {
    this.nanoTime = nanoTime;
  }

  /** Admits a start and returns its time, or throws an error that says when to retry. */
  synchronized long admit(UpstreamErrors errors) {
    long now = nanoTime.getAsLong();
    if (crashes >= MAX_CRASHES && now - blockedUntil < 0) {
      long millis = TimeUnit.NANOSECONDS.toMillis(blockedUntil - now) + 1;
      throw errors.failure(
          RpcException.UNAVAILABLE,
          "has failed %d times in a row, and is not started for another %d ms. The gateway's log says why."
              .formatted(crashes, millis),
          RpcException.retryAfter(millis));
    } else if (crashes >= MAX_CRASHES && !inTrial) {
      inTrial = true;
      blockedUntil = now + TRIAL_TIMEOUT.toNanos();
    }
    return now;
  }

  synchronized void ended(long started, boolean crashed) {
    long now = nanoTime.getAsLong();
    crashes = !crashed ? 0 : now - started >= STABLE_UPTIME.toNanos() ? 1 : crashes + 1;
    inTrial = false;
    int doublings = Math.min(Math.max(0, crashes - MAX_CRASHES), Integer.SIZE);
    blockedUntil = now + Math.min(INITIAL_DELAY.toNanos() << doublings, MAX_DELAY.toNanos());
  }
}
