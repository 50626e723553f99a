package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.flow.Clock;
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
 * A {@code subscriptions/listen} at the catalog, which is one at each server. A server's stream
 * that ends is opened again, ever less eagerly. One that never began is tried when lists are asked
 * for.
 */
final class CatalogListenCall implements CallHandler.CallHandle {
  private static final Duration PATIENCE = Duration.ofSeconds(2);

  private static final Duration PAUSE = Duration.ofMillis(250);
  private static final int MOST_DOUBLINGS = 7;

  private final Clock clock;
  private final ServerDirectory directory;
  private final Function<String, CallHandler> servers;
  private final CallHandler.Call inquiry;
  private final Consumer<CatalogListenCall> forget;
  private final SubscriptionFilter wanted;
  private final List<ResourceRouter.Location> places = new ArrayList<>();
  private final Map<String, CallHandler.CallHandle> streams = new HashMap<>();
  private final Set<String> missed = new LinkedHashSet<>();

  /** How often each server has lost its stream, for those that have had one. */
  private final Map<String, Integer> losses = new HashMap<>();

  private final Runnable unwatch;
  private State state = State.FINDING_RESOURCES;

  private enum State {
    FINDING_RESOURCES,
    JOINING,
    OPEN,
    OVER
  }

  CatalogListenCall(
      Context context,
      ServerDirectory directory,
      Function<String, CallHandler> servers,
      CallHandler.Call inquiry,
      Consumer<CatalogListenCall> forget) {
    this.clock = Clock.of(context.owner());
    this.directory = directory;
    this.servers = servers;
    this.inquiry = inquiry;
    this.forget = forget;
    this.wanted = SubscriptionFilter.of(inquiry.request());
    this.unwatch = directory.watch(context, this::replaced);
  }

  /** Acknowledges when the servers have, so that no change is missed, but waits for no slow one. */
  void start(ResourceRouter resources) {
    resources
        .findAll(wanted.uris(), inquiry.request())
        .onSuccess(
            found -> {
              if (state != State.OVER) {
                places.addAll(found);
                state = State.JOINING;
                Future<?> joined = Future.all(directory.names().stream().map(this::join).toList());
                clock.completeWithin(PATIENCE, joined, null).onComplete(done -> acknowledge());
              }
            });
  }

  private void acknowledge() {
    if (state == State.JOINING) {
      state = State.OPEN;
      inquiry
          .sink()
          .accept(
              new SubscriptionFilter(
                      wanted.lists(),
                      places.stream().map(place -> place.alias() + place.uri()).toList())
                  .acknowledge(inquiry.request().id()));
      missed.forEach(this::changed);
    }
  }

  /** Completes when the server has acknowledged or refused. */
  private Future<?> join(String server) {
    List<String> uris = placesAt(server).map(ResourceRouter.Location::uri).toList();
    if (streams.containsKey(server) || (wanted.lists().isEmpty() && uris.isEmpty())) {
      return Future.succeededFuture();
    }
    Promise<Void> heard = Promise.promise();
    RpcMessage request = inquiry.request();
    try {
      CallHandler callee = servers.apply(server);
      streams.put(server, CallHandler.CallHandle.DONE);
      streams.replace(
          server,
          callee.call(
              new CallHandler.Call(
                  RequestMeta.relatedRequest(
                      request,
                      request.id(),
                      McpRevision.LISTEN,
                      new SubscriptionFilter(wanted.lists(), uris).toParams()),
                  message -> {
                    hear(server, message);
                    heard.tryComplete();
                  })));
    } catch (RpcException gone) {
      heard.tryComplete();
    }
    return heard.future();
  }

  private Stream<ResourceRouter.Location> placesAt(String server) {
    return places.stream().filter(place -> place.server().equals(server));
  }

  private void hear(String server, RpcMessage message) {
    if (message.isResponse()) {
      streams.remove(server);
      Integer count = losses.computeIfPresent(server, (name, earlier) -> earlier + 1);
      if (count != null) {
        clock.runAfter(
            PAUSE.multipliedBy(1L << Math.min(count, MOST_DOUBLINGS)),
            () -> {
              if (state != State.OVER && losses.containsKey(server)) {
                join(server);
              }
            });
      } else if (state == State.JOINING) {
        places.removeIf(place -> place.server().equals(server));
      }
    } else if (message.is(SubscriptionFilter.ACKNOWLEDGED)) {
      SubscriptionFilter filter = SubscriptionFilter.of(message);
      if (!filter.equals(SubscriptionFilter.NONE) && losses.putIfAbsent(server, 0) != null) {
        wanted.lists().forEach(this::changed);
      } else if (state == State.JOINING) {
        List<String> granted = filter.uris();
        places.removeIf(place -> place.server().equals(server) && !granted.contains(place.uri()));
      }
    } else if (message.is(RpcMessage.UPDATED)) {
      placesAt(server)
          .filter(place -> SubscriptionFilter.covers(place.uri(), message.uri()))
          .toList()
          .forEach(place -> tell(place.aliased(message)));
    } else {
      wanted.lists().stream()
          .filter(list -> message.is(RpcMessage.listChanged(list).method()))
          .forEach(this::changed);
    }
  }

  void changed(String list) {
    if (state != State.OPEN) {
      missed.add(list);
    } else if (wanted.lists().contains(list)) {
      tell(RpcMessage.listChanged(list));
    }
  }

  private void tell(RpcMessage notification) {
    if (state == State.OPEN) {
      inquiry.sink().accept(SubscriptionFilter.tag(notification, inquiry.request().id()));
    }
  }

  private void replaced(String server) {
    losses.remove(server);
    requireNonNullElse(streams.remove(server), CallHandler.CallHandle.DONE).cancel();
    rejoin();
    wanted.lists().forEach(this::changed);
  }

  void rejoin() {
    if (state == State.JOINING || state == State.OPEN) {
      directory.names().forEach(this::join);
    }
  }

  void fail(RpcException reason) {
    cancel();
    inquiry.refuse(reason);
  }

  @Override
  public void cancel() {
    state = State.OVER;
    unwatch.run();
    forget.accept(this);
    List.copyOf(streams.values()).forEach(CallHandler.CallHandle::cancel);
    streams.clear();
  }
}
