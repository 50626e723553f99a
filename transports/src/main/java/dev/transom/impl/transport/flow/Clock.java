package dev.transom.impl.transport.flow;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.LocalMap;
import io.vertx.core.shareddata.Shareable;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * The monotonic time and the one-shot timers of a Vert.x instance. A test installs a subclass whose
 * time it sets, so that it never has to wait.
 */
public class Clock implements Shareable {
  private final Vertx vertx;

  protected Clock(Vertx vertx) {
    this.vertx = vertx;
  }

  public static Clock of(Vertx vertx) {
    return installed(vertx).computeIfAbsent("", key -> new Clock(vertx));
  }

  protected static LocalMap<String, Clock> installed(Vertx vertx) {
    return vertx.sharedData().getLocalMap(Clock.class.getName());
  }

  /** Returns the time in nanoseconds. Only the difference of two times has a meaning. */
  public long now() {
    return System.nanoTime();
  }

  /** Runs {@code action} on the caller's context, not before {@code time}. Returns a timer id. */
  public long runAt(long time, Runnable action) {
    long millis = Math.max(0, TimeUnit.NANOSECONDS.toMillis(time - now())) + 1;
    return vertx.setTimer(millis, id -> action.run());
  }

  public final long runAfter(Duration delay, Runnable action) {
    return runAt(now() + delay.toNanos(), action);
  }

  /** Returns the outcome of {@code future}, or {@code fallback} if that takes too long. */
  public final <T> Future<T> completeWithin(Duration timeout, Future<T> future, T fallback) {
    Promise<T> outcome = Promise.promise();
    long timer = runAfter(timeout, () -> outcome.tryComplete(fallback));
    future.onComplete(done -> cancel(timer)).onComplete(outcome::tryComplete, outcome::tryFail);
    return outcome.future();
  }

  /** Succeeds once {@code future} has completed in any way, or has taken too long. */
  public final Future<?> waitAtMost(Duration timeout, Future<?> future) {
    return completeWithin(timeout, future.map(true).otherwise(true), false);
  }

  public void cancel(long timer) {
    vertx.cancelTimer(timer);
  }
}
