package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Ends a session that has not been used for too long, and tells how long it has been idle. */
public final class IdleTimeout implements Evictable {
  private static final long BUSY = Long.MIN_VALUE;

  private final Context context;
  private final String server;
  private final Duration limit;
  private final Consumer<RpcException> end;
  private final DeadlineTimer timer;
  private long lastActive;
  private boolean hasCalls;
  private boolean stopped;
  private volatile long idleSince = BUSY;

  public IdleTimeout(Context context, String server, Duration limit, Consumer<RpcException> end) {
    this.context = context;
    this.server = server;
    this.limit = limit;
    this.end = end;
    this.timer = new DeadlineTimer(context.owner(), this::check);
  }

  /** Notes a use. A stream keeps a session from being evicted, and only a call from timing out. */
  public void touch(boolean hasCalls, boolean hasStream) {
    this.hasCalls = hasCalls;
    if (hasCalls) {
      // The end of the last call is a use, and sets the timer.
      idleSince = BUSY;
      return;
    }
    lastActive = timer.now();
    idleSince = hasStream ? BUSY : lastActive;
    if (!stopped) {
      timer.fireBy(lastActive + limit.toNanos());
    }
  }

  public void stop() {
    stopped = true;
    timer.cancel();
  }

  private void check() {
    if (timer.now() - lastActive < limit.toNanos()) {
      timer.fireBy(lastActive + limit.toNanos());
    } else if (!hasCalls) {
      String what =
          "was not used for %s (gateway.limits.idleSeconds), so the session has ended."
              .formatted(Limits.seconds(limit));
      end.accept(new UpstreamErrors(server).failure(RpcException.UNAVAILABLE, what));
    }
  }

  @Override
  public @Nullable Duration idleFor() {
    long since = idleSince;
    return since == BUSY ? null : Duration.ofNanos(timer.now() - since);
  }

  @Override
  public void evict(RpcException reason) {
    context.runOnContext(v -> end.accept(reason));
  }
}
