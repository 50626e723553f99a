package dev.transom.impl.server;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/**
 * Waits until a gateway has had no caller for some time. It polls, so a call costs it nothing. One
 * poll begins when the one before has ended.
 */
final class IdleWatch {
  private static final long POLL_MILLIS = 200;

  private final Vertx vertx;
  private final Duration limit;
  private final Supplier<Future<Boolean>> hadCaller;
  private final BooleanSupplier mayEnd;
  private final Promise<Void> idle = Promise.promise();
  private volatile long lastCaller = System.nanoTime();

  /**
   * Makes a watch that begins at {@link #start}.
   *
   * @param hadCaller tells whether there has been a caller since it was last asked
   * @param mayEnd has the last word, for a caller that has come since
   */
  IdleWatch(
      Vertx vertx, Duration limit, Supplier<Future<Boolean>> hadCaller, BooleanSupplier mayEnd) {
    this.vertx = vertx;
    this.limit = limit;
    this.hadCaller = hadCaller;
    this.mayEnd = mayEnd;
  }

  Future<Void> start() {
    schedule();
    return idle.future();
  }

  private void schedule() {
    vertx.setTimer(POLL_MILLIS, id -> hadCaller.get().onSuccess(this::onPolled));
  }

  private void onPolled(boolean had) {
    if (had) {
      lastCaller = System.nanoTime();
    }
    if (System.nanoTime() - lastCaller >= limit.toNanos() && mayEnd.getAsBoolean()) {
      idle.complete();
    } else {
      schedule();
    }
  }
}
