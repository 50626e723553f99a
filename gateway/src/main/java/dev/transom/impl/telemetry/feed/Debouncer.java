package dev.transom.impl.telemetry.feed;

import dev.transom.impl.transport.flow.DeadlineTimer;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/** Runs an action on one event loop a moment after it is asked for, once for all who asked. */
final class Debouncer {
  private static final Duration DELAY = Duration.ofMillis(50);

  private final Context context;
  private final DeadlineTimer alarm;
  private final AtomicBoolean due = new AtomicBoolean();
  private boolean stopped;

  Debouncer(Context context, Runnable action) {
    this.context = context;
    this.alarm =
        new DeadlineTimer(
            context.owner(),
            () -> {
              due.set(false);
              action.run();
            });
  }

  /** From any thread. */
  void trigger() {
    if (!due.get() && !due.getAndSet(true)) {
      context.runOnContext(
          v -> {
            if (!stopped) {
              alarm.fireWithin(DELAY);
            }
          });
    }
  }

  void stop() {
    stopped = true;
    alarm.cancel();
  }
}
