package dev.transom.gateway.watch;

import dev.transom.transports.link.Alarm;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/** Runs an action on one event loop a moment after it is asked for, once for all who asked. */
final class Beat {
  private static final Duration DELAY = Duration.ofMillis(50);

  private final Context context;
  private final Alarm alarm;
  private final AtomicBoolean due = new AtomicBoolean();
  private boolean stopped;

  Beat(Context context, Runnable action) {
    this.context = context;
    this.alarm =
        new Alarm(
            context.owner(),
            () -> {
              due.set(false);
              action.run();
            });
  }

  /** From any thread. */
  void ask() {
    if (!due.get() && !due.getAndSet(true)) {
      context.runOnContext(
          v -> {
            if (!stopped) {
              alarm.ringWithin(DELAY);
            }
          });
    }
  }

  void stop() {
    stopped = true;
    alarm.cancel();
  }
}
