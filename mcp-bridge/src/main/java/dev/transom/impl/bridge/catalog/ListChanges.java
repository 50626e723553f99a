package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/** Merges the changes that come close together into one {@code list_changed} for each list. */
final class ListChanges {
  private static final Duration DELAY = Duration.ofMillis(100);

  private final Set<String> pending = new LinkedHashSet<>(4);
  private final Consumer<RpcMessage> send;
  private final DeadlineTimer timer;
  private boolean paused;

  ListChanges(Context context, Consumer<RpcMessage> send) {
    this.send = send;
    this.timer = new DeadlineTimer(context.owner(), this::flush);
  }

  /** Takes one of {@link RpcMessage#LISTS}, which is announced shortly. */
  void add(String list) {
    if (pending.add(list)) {
      timer.fireWithin(DELAY);
    }
  }

  /** Announces at once what is pending, unless this is paused. */
  void flush() {
    if (!paused && !pending.isEmpty()) {
      List<String> lists = List.copyOf(pending);
      pending.clear();
      timer.cancel();
      lists.forEach(list -> send.accept(RpcMessage.listChanged(list)));
    }
  }

  /** Holds the changes back, for a client that cannot take them now. */
  void setPaused(boolean paused) {
    this.paused = paused;
    timer.cancel();
    flush();
  }
}
