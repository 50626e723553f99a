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
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A {@code subscriptions/listen} at a server that has sessions. It keeps one worker running. Where
 * each worker is a server of its own, a call may cause a change on any, so it hears them all.
 */
final class ListenCall extends PooledCall {
  private final SessionlessRequest ticket;
  private final Map<PooledSession, List<String>> followed = new HashMap<>();
  private @Nullable SubscriptionFilter granted;

  ListenCall(SessionPool pool, SessionlessRequest ticket) {
    super(pool, Isolation.NONE, ticket.envelope.capabilities(), ticket.request);
    this.ticket = ticket;
    ticket.attach(this);
  }

  @Override
  boolean readsWelcome() {
    return true;
  }

  @Override
  void start(PooledSession ready) {
    if (granted != null) {
      return;
    }
    PooledSessionInit greeting = requireNonNull(ready.greeting);
    ShallowObject offered = greeting.serverCapabilities();
    SubscriptionFilter wanted = SubscriptionFilter.of(ticket.request);
    List<String> lists =
        wanted.lists().stream().filter(McpCapabilities.changingLists(offered)::contains).toList();
    List<String> uris = offered.object("resources").isTrue("subscribe") ? wanted.uris() : List.of();
    List<Future<Boolean>> answers = follow(ready, uris);
    Future.all(answers)
        .onSuccess(
            all ->
                grant(
                    new SubscriptionFilter(
                        lists,
                        IntStream.range(0, uris.size())
                            .filter(i -> answers.get(i).result())
                            .mapToObj(uris::get)
                            .toList())));
  }

  private void grant(SubscriptionFilter filter) {
    if (!ticket.isOver() && granted == null) {
      granted = filter;
      pool.listens.add(this);
      pool.workers().forEach(this::meet);
      ticket.tell(filter.acknowledge(ticket.request.id()));
    }
  }

  /** Subscribes at another worker of the pool. */
  void meet(PooledSession other) {
    if (granted != null && hears(other) && other.greeting != null && other.greeting.isDone()) {
      followed.keySet().retainAll(pool.workers());
      follow(other, granted.uris());
    }
  }

  private List<Future<Boolean>> follow(PooledSession at, List<String> uris) {
    return followed.putIfAbsent(at, uris) != null
        ? List.of()
        : uris.stream().map(requireNonNull(at.greeting)::follow).toList();
  }

  private boolean hears(PooledSession other) {
    return pool.isOwn() || other == worker;
  }

  void overhear(PooledSession from, RpcMessage change) {
    if (hears(from) && requireNonNull(granted).admits(change)) {
      ticket.tell(SubscriptionFilter.tag(change, ticket.request.id()));
    }
  }

  /** Its worker is about to end for another call's sake. */
  void move() {
    worker = null;
    pool.submit(this);
  }

  @Override
  void hear(RpcMessage message) {
    // Nothing names it.
  }

  @Override
  public void setPaused(boolean paused) {
    // It hears what other calls cause, and they cannot wait for it.
  }

  @Override
  public void cancel() {
    stop();
    super.cancel();
  }

  @Override
  void fail(RpcException reason) {
    stop();
    ticket.fail(reason);
  }

  private void stop() {
    pool.listens.remove(this);
    followed.forEach((at, uris) -> uris.forEach(requireNonNull(at.greeting)::unfollow));
    followed.clear();
  }
}
