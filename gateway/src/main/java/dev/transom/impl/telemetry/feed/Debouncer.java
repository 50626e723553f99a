package dev.transom.impl.telemetry.feed;

import dev.transom.impl.transport.flow.DeadlineTimer;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/** Runs an action on one event loop 50 ms after a trigger, once for all triggers in that time. */
final class Debouncer {
  private static final Duration DELAY = Duration.ofMillis(50);

  private final Context context;
  private final DeadlineTimer timer;
  private final AtomicBoolean scheduled = new AtomicBoolean();
  private boolean stopped;

  Debouncer(Context context, Runnable action) {
    this.context = context;
    this.timer =
        new DeadlineTimer(
            context.owner(),
            () -> {
              scheduled.set(false);
              action.run();
            });
  }

  /** From any thread. */
  void trigger() {
    if (!scheduled.get() && !scheduled.getAndSet(true)) {
      context.runOnContext(
          v -> {
            if (!stopped) {
              timer.fireWithin(DELAY);
            }
          });
    }
  }

  void stop() {
    stopped = true;
    timer.cancel();
  }
}
