package dev.transom.impl.transport.flow;

import io.vertx.core.Vertx;
import java.time.Duration;

/**
 * One timer for deadlines that keep moving. It fires no later than the earliest time that it was
 * given; its owner then looks at what is due and sets it again.
 */
public final class DeadlineTimer {
  private static final long OFF = -1;

  private final Clock clock;
  private final Runnable action;
  private long timer = OFF;
  private long due;

  public DeadlineTimer(Vertx vertx, Runnable action) {
    this.clock = Clock.of(vertx);
    this.action = action;
  }

  /** Returns the time of the {@link Clock} that this timer runs on. */
  public long now() {
    return clock.now();
  }

  public void fireWithin(Duration delay) {
    fireBy(now() + delay.toNanos());
  }

  /** Takes a time on the scale of {@link #now}. */
  public void fireBy(long time) {
    if (timer != OFF && due - time <= 0) {
      return;
    }
    cancel();
    due = time;
    timer =
        clock.runAt(
            time,
            () -> {
              timer = OFF;
              action.run();
            });
  }

  public void cancel() {
    if (timer != OFF) {
      clock.cancel(timer);
      timer = OFF;
    }
  }
}
