package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** How long a session has been unused, for its own timeout and for whoever needs its process. */
final class IdleTimeout implements Evictable {
  private static final long BUSY = Long.MIN_VALUE;

  private final Context context;
  private final Duration limit;
  private final Consumer<RpcException> end;
  private final Upstream server;
  private final DeadlineTimer alarm;
  private long lastActive;
  private boolean hasCalls;
  private boolean stopped;
  private volatile long idleSince = BUSY;

  IdleTimeout(Context context, Upstream server, Duration limit, Consumer<RpcException> end) {
    this.context = context;
    this.server = server;
    this.limit = limit;
    this.end = end;
    this.alarm = new DeadlineTimer(context.owner(), this::check);
  }

  /** Notes a use. A stream keeps a session from being evicted, and only a call from timing out. */
  void touch(boolean hasCalls, boolean hasStream) {
    this.hasCalls = hasCalls;
    lastActive = System.nanoTime();
    idleSince = hasCalls || hasStream ? BUSY : lastActive;
    if (!stopped) {
      alarm.fireBy(lastActive + limit.toNanos());
    }
  }

  void stop() {
    stopped = true;
    alarm.cancel();
  }

  /** The end of the last call is a use, and sets the alarm again. */
  private void check() {
    if (System.nanoTime() - lastActive < limit.toNanos()) {
      alarm.fireBy(lastActive + limit.toNanos());
    } else if (!hasCalls) {
      end.accept(
          server.failure(
              RpcException.UNAVAILABLE,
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
  public void evict(RpcException reason) {
    context.runOnContext(v -> end.accept(reason));
  }
}
