package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.catalog.ResourceRouter.Location;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.CallHandler.Call;
import dev.transom.impl.bridge.session.CallHandler.CallHandle;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * A {@code subscriptions/listen} at the catalog, which opens one at each server. A server's stream
 * that ends is opened again, with backoff. One that never began is tried when lists are asked for.
 */
final class CatalogListenCall implements CallHandle {
  private static final Duration ACK_TIMEOUT = Duration.ofSeconds(2);

  private static final Duration RETRY_DELAY = Duration.ofMillis(250);
  private static final int MAX_DOUBLINGS = 7;

  private final Clock clock;
  private final ServerDirectory directory;
  private final Function<String, CallHandler> servers;
  private final Call call;
  private final Consumer<CatalogListenCall> onClose;
  private final SubscriptionFilter requested;
  private final List<Location> locations = new ArrayList<>();
  private final Map<String, CallHandle> streams = new HashMap<>();
  private final Set<String> missedChanges = new LinkedHashSet<>();

  /** How often each server has lost its stream, for those that have had one. */
  private final Map<String, Integer> disconnects = new HashMap<>();

  private final Runnable unwatch;
  private State state = State.FINDING_RESOURCES;

  private enum State {
    FINDING_RESOURCES,
    JOINING,
    OPEN,
    CLOSED
  }

  CatalogListenCall(
      Context context,
      ServerDirectory directory,
      Function<String, CallHandler> servers,
      Call call,
      Consumer<CatalogListenCall> onClose) {
    this.clock = Clock.of(context.owner());
    this.directory = directory;
    this.servers = servers;
    this.call = call;
    this.onClose = onClose;
    this.requested = SubscriptionFilter.of(call.request());
    this.unwatch = directory.watch(context, this::onServerReplaced);
  }

  /** Acknowledges once the servers have, so that no change is missed, or on a timeout. */
  void start(ResourceRouter resources) {
    resources
        .findAll(requested.uris(), call.request())
        .onSuccess(
            found -> {
              if (state != State.CLOSED) {
                locations.addAll(found);
                state = State.JOINING;
                Future<?> joined = Future.all(directory.names().stream().map(this::join).toList());
                clock.waitAtMost(ACK_TIMEOUT, joined).onComplete(done -> acknowledge());
              }
            });
  }

  private void acknowledge() {
    if (state == State.JOINING) {
      state = State.OPEN;
      List<String> uris = locations.stream().map(one -> one.alias() + one.uri()).toList();
      call.sink()
          .accept(new SubscriptionFilter(requested.lists(), uris).acknowledge(call.request().id()));
      missedChanges.forEach(this::changed);
    }
  }

  /** Completes when the server has acknowledged or refused. */
  private Future<?> join(String server) {
    List<String> uris = locationsAt(server).map(Location::uri).toList();
    if (streams.containsKey(server) || (requested.lists().isEmpty() && uris.isEmpty())) {
      return Future.succeededFuture();
    }
    Promise<Void> answered = Promise.promise();
    ShallowObject params = new SubscriptionFilter(requested.lists(), uris).toParams();
    RpcMessage listen =
        RequestMeta.relatedRequest(call.request(), call.request().id(), McpRevision.LISTEN, params);
    Consumer<RpcMessage> sink = message -> onMessage(server, message);

    streams.put(server, CallHandle.DONE);
    streams.replace(
        server,
        servers.apply(server).call(new Call(listen, sink.andThen(any -> answered.tryComplete()))));

    return answered.future();
  }

  private Stream<Location> locationsAt(String server) {
    return locations.stream().filter(location -> location.server().equals(server));
  }

  private void onMessage(String server, RpcMessage message) {
    if (message.isResponse()) {
      streams.remove(server);
      Integer count = disconnects.computeIfPresent(server, (name, earlier) -> earlier + 1);
      if (count != null) {
        clock.runAfter(
            RETRY_DELAY.multipliedBy(1L << Math.min(count, MAX_DOUBLINGS)), () -> retry(server));
      } else if (state == State.JOINING) {
        locations.removeIf(location -> location.server().equals(server));
      }
    } else if (message.is(SubscriptionFilter.ACKNOWLEDGED)) {
      SubscriptionFilter filter = SubscriptionFilter.of(message);
      if (!filter.equals(SubscriptionFilter.NONE) && disconnects.putIfAbsent(server, 0) != null) {
        requested.lists().forEach(this::changed);
      } else if (state == State.JOINING) {
        List<String> granted = filter.uris();
        locations.removeIf(
            location -> location.server().equals(server) && !granted.contains(location.uri()));
      }
    } else if (message.is(RpcMessage.UPDATED)) {
      locationsAt(server)
          .filter(location -> SubscriptionFilter.covers(location.uri(), message.uri()))
          .toList()
          .forEach(location -> send(location.aliased(message)));
    } else {
      requested.lists().stream()
          .filter(list -> message.is(RpcMessage.listChanged(list).method()))
          .forEach(this::changed);
    }
  }

  private void retry(String server) {
    if (state != State.CLOSED && disconnects.containsKey(server)) {
      join(server);
    }
  }

  void changed(String list) {
    if (state != State.OPEN) {
      missedChanges.add(list);
    } else if (requested.lists().contains(list)) {
      send(RpcMessage.listChanged(list));
    }
  }

  private void send(RpcMessage notification) {
    if (state == State.OPEN) {
      call.sink().accept(SubscriptionFilter.tag(notification, call.request().id()));
    }
  }

  private void onServerReplaced(String server) {
    disconnects.remove(server);
    requireNonNullElse(streams.remove(server), CallHandle.DONE).cancel();
    rejoin();
    requested.lists().forEach(this::changed);
  }

  void rejoin() {
    if (state == State.JOINING || state == State.OPEN) {
      directory.names().forEach(this::join);
    }
  }

  void fail(RpcException reason) {
    cancel();
    call.refuse(reason);
  }

  @Override
  public void cancel() {
    state = State.CLOSED;
    unwatch.run();
    onClose.accept(this);
    List.copyOf(streams.values()).forEach(CallHandle::cancel);
    streams.clear();
  }
}
