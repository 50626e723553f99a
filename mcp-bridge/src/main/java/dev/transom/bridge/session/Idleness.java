package dev.transom.bridge.session;

import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** How long a session has been unused, for its own timeout and for whoever needs its process. */
final class Idleness implements Tenant {
  private static final long BUSY = Long.MIN_VALUE;

  private final Context context;
  private final Duration limit;
  private final Consumer<Failure> end;
  private final Server server;
  private final Alarm alarm;
  private long lastActive;
  private boolean hasCalls;
  private boolean stopped;
  private volatile long idleSince = BUSY;

  Idleness(Context context, Server server, Duration limit, Consumer<Failure> end) {
    this.context = context;
    this.server = server;
    this.limit = limit;
    this.end = end;
    this.alarm = new Alarm(context.owner(), this::check);
  }

  /** Notes a use. A stream keeps a session from being evicted, and only a call from timing out. */
  void touch(boolean hasCalls, boolean hasStream) {
    this.hasCalls = hasCalls;
    lastActive = System.nanoTime();
    idleSince = hasCalls || hasStream ? BUSY : lastActive;
    if (!stopped) {
      alarm.ringBy(lastActive + limit.toNanos());
    }
  }

  void stop() {
    stopped = true;
    alarm.cancel();
  }

  /** The end of the last call is a use, and sets the alarm again. */
  private void check() {
    if (System.nanoTime() - lastActive < limit.toNanos()) {
      alarm.ringBy(lastActive + limit.toNanos());
    } else if (!hasCalls) {
      end.accept(
          server.failure(
              Failure.UNAVAILABLE,
              "was not used for "
                  + Limits.seconds(limit)
                  + " (gateway.limits.idleSeconds), so the session has ended."));
    }
  }

  @Override
  public @Nullable Duration idleFor() {
    long since = idleSince;
    return since == BUSY ? null : Duration.ofNanos(System.nanoTime() - since);
  }

  @Override
  public void evict(Failure reason) {
    context.runOnContext(v -> end.accept(reason));
  }
}
