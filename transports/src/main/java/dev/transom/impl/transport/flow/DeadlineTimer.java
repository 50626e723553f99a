package dev.transom.impl.transport.flow;

import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * One timer for deadlines that keep moving. It rings no later than the earliest time that it was
 * given; its owner then looks at what is due and sets it again. So a call costs no timer of its
 * own.
 */
public final class DeadlineTimer {
  private static final long OFF = -1;

  private final Vertx vertx;
  private final Runnable action;
  private long timer = OFF;
  private long due;

  public DeadlineTimer(Vertx vertx, Runnable ring) {
    this.vertx = vertx;
    this.action = ring;
  }

  public void fireWithin(Duration delay) {
    fireBy(System.nanoTime() + delay.toNanos());
  }

  /** Takes a time on the scale of {@link System#nanoTime}. */
  public void fireBy(long time) {
    if (timer != OFF && due - time <= 0) {
      return;
    }
    cancel();
    due = time;
    long millis = Math.max(0, TimeUnit.NANOSECONDS.toMillis(time - System.nanoTime())) + 1;
    timer =
        vertx.setTimer(
            millis,
            id -> {
              timer = OFF;
              action.run();
            });
  }

  public void cancel() {
    if (timer != OFF) {
      vertx.cancelTimer(timer);
      timer = OFF;
    }
  }
}
