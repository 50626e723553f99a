package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A {@code subscriptions/listen} at a server that has sessions. It keeps one pooled session open.
 * Where each session is a server of its own, a call may change any, so it listens to all.
 */
final class ListenCall extends PooledCall {

  private final Map<PooledSession, List<String>> subscribed = new HashMap<>();
  private @Nullable SubscriptionFilter granted;

  ListenCall(SessionPool pool, SessionlessRequest caller) {
    super(pool, caller, Isolation.NONE, true);
  }

  @Override
  boolean readsInitializeResult() {
    return true;
  }

  @Override
  void start(PooledSession ready) {
    if (granted != null) {
      return;
    }
    PooledSessionInit init = requireNonNull(ready.init);
    ShallowObject offered = init.serverCapabilities();
    SubscriptionFilter requested = SubscriptionFilter.of(caller.request);
    List<String> lists =
        requested.lists().stream()
            .filter(McpCapabilities.changingLists(offered)::contains)
            .toList();
    List<String> uris =
        offered.object("resources").isTrue("subscribe") ? requested.uris() : List.of();
    Future.all(subscribe(ready, uris))
        .map(all -> all.<String>list().stream().filter(Objects::nonNull).toList())
        .onSuccess(accepted -> grant(new SubscriptionFilter(lists, accepted)));
  }

  private void grant(SubscriptionFilter filter) {
    if (!caller.isDone() && granted == null) {
      granted = filter;
      pool.listens.add(this);
      pool.sessions().forEach(this::subscribeAt);
      caller.sendNotification(filter.acknowledge(caller.request.id()));
    }
  }

  /** Subscribes at another session of the pool. */
  void subscribeAt(PooledSession other) {
    if (granted != null && receivesFrom(other) && other.init != null && other.init.isDone()) {
      subscribed.keySet().retainAll(pool.sessions());
      subscribe(other, granted.uris());
    }
  }

  private List<Future<@Nullable String>> subscribe(PooledSession target, List<String> uris) {
    return subscribed.putIfAbsent(target, uris) != null
        ? List.of()
        : uris.stream()
            .<Future<@Nullable String>>map(requireNonNull(target.init)::subscribe)
            .toList();
  }

  private boolean receivesFrom(PooledSession other) {
    return pool.isOwn() || other == session;
  }

  void onChange(PooledSession from, RpcMessage change) {
    if (receivesFrom(from) && requireNonNull(granted).admits(change)) {
      caller.sendNotification(SubscriptionFilter.tag(change, caller.request.id()));
    }
  }

  /** Moves to another session, because its own is about to end on account of another call. */
  void move() {
    session = null;
    pool.submit(this);
  }

  @Override
  public void setPaused(boolean paused) {
    // It reports what other calls cause, and they cannot wait for it.
  }

  @Override
  public void cancel() {
    stop();
    super.cancel();
  }

  @Override
  void fail(RpcException reason) {
    stop();
    caller.fail(reason);
  }

  private void stop() {
    pool.listens.remove(this);
    subscribed.forEach((target, uris) -> uris.forEach(requireNonNull(target.init)::unsubscribe));
    subscribed.clear();
  }
}
