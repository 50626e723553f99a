package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.catalog.ResourceRouter.Location;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.CallHandler.Call;
import dev.transom.impl.bridge.session.CallHandler.CallHandle;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A {@code subscriptions/listen} at the catalog, which opens one at each server. The lists of a
 * page need none, as its {@link SharedListSession} hears of their changes. A server's stream that
 * ends is opened again, with backoff. One that never began is tried when lists are asked for.
 */
final class CatalogListenCall implements CallHandle {
  private static final Duration ACK_TIMEOUT = Duration.ofSeconds(2);

  private static final Duration RETRY_DELAY = Duration.ofMillis(250);
  private static final int MAX_DOUBLINGS = 7;

  private static final int BYTES_PER_STREAM = 2048;

  private final Context context;
  private final Clock clock;
  private final ServerDirectory directory;
  private final ServerRoutes routes;
  private final Call call;
  private final Consumer<CatalogListenCall> onClose;
  private final SubscriptionFilter requested;
  private final List<Location> locations = new ArrayList<>();
  private final Map<String, CallHandle> streams = new HashMap<>();
  private final ListChanges listChanges;

  /** Counts the request, which is kept, and the streams. */
  private final MemoryReservation memory;

  /** How often each server has lost its stream, for those that have had one. */
  private final Map<String, Integer> disconnects = new HashMap<>();

  private State state = State.FINDING_RESOURCES;

  private enum State {
    FINDING_RESOURCES,
    JOINING,
    OPEN,
    CLOSED
  }

  CatalogListenCall(
      Context context,
      Limits limits,
      ServerDirectory directory,
      ServerRoutes routes,
      Call call,
      Consumer<CatalogListenCall> onClose) {
    this.clock = Clock.of(context.owner());
    this.directory = directory;
    this.routes = routes;
    this.context = context;
    this.call = call;
    this.onClose = onClose;
    this.requested = SubscriptionFilter.of(call.request());
    this.listChanges = new ListChanges(context, this::send);
    this.memory =
        new MemoryReservation(context, limits, () -> fail(MemoryReservation.limitExceeded()));
    listChanges.setPaused(true);
    count();
  }

  /**
   * Counts the URIs as often as they are kept: in the request, in its filter and at each server.
   */
  private void count() {
    memory.set(4L * call.request().size() + (long) BYTES_PER_STREAM * streams.size());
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
                Future<?> joined =
                    Future.all(directory.servers().stream().map(this::join).toList());
                clock
                    .waitAtMost(ACK_TIMEOUT, joined)
                    .onComplete(done -> context.runOnContext(v -> acknowledge()));
              }
            });
  }

  private void acknowledge() {
    if (state == State.JOINING) {
      state = State.OPEN;
      List<String> uris = locations.stream().map(one -> one.alias() + one.uri()).toList();
      call.sink()
          .accept(new SubscriptionFilter(requested.lists(), uris).acknowledge(call.request().id()));
      listChanges.setPaused(false);
    }
  }

  /** Completes, on any thread, when the server has acknowledged or refused. */
  private Future<?> join(ServerDirectory.Server server) {
    if (server.sharing() != Upstream.Sharing.PUBLISHED) {
      return open(server.name(), requested.lists());
    }
    SharedListSession shared = requested.lists().isEmpty() ? null : server.sharedLists(context);
    Future<?> opened = open(server.name(), List.of());
    return shared == null ? opened : Future.all(opened, shared.ready());
  }

  private Future<?> open(String server, List<String> lists) {
    List<String> uris = locationsAt(server).map(Location::uri).toList();
    if (streams.containsKey(server) || (lists.isEmpty() && uris.isEmpty())) {
      return Future.succeededFuture();
    }
    Promise<Void> answered = Promise.promise();
    ShallowObject params = new SubscriptionFilter(lists, uris).toParams();
    RpcMessage listen =
        RequestMeta.relatedRequest(call.request(), call.request().id(), McpRevision.LISTEN, params);
    Consumer<RpcMessage> sink = message -> onMessage(server, message);

    streams.put(server, CallHandle.DONE);
    streams.replace(
        server,
        routes.to(server).call(new Call(listen, sink.andThen(any -> answered.tryComplete()))));

    count();
    return answered.future();
  }

  private Stream<Location> locationsAt(String server) {
    return locations.stream().filter(location -> location.server().equals(server));
  }

  private void onMessage(String server, RpcMessage message) {
    if (message.isResponse()) {
      streams.remove(server);
      count();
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
      Stream.ofNullable(ListType.changedBy(message)).forEach(this::changed);
    }
  }

  private void retry(String server) {
    if (disconnects.containsKey(server)) {
      rejoin(directory.find(server));
    }
  }

  void changed(String list) {
    if (state != State.CLOSED && requested.lists().contains(list)) {
      listChanges.add(list);
    }
  }

  private void send(RpcMessage notification) {
    if (state == State.OPEN) {
      call.sink().accept(SubscriptionFilter.tag(notification, call.request().id()));
    }
  }

  /** {@code configured} has the servers of the config that are among the replaced ones. */
  void onServersChanged(ServerChanges changes, List<ServerDirectory.Server> configured) {
    changes.outdated(disconnects.keySet()).forEach(disconnects::remove);
    for (String server : changes.outdated(streams.keySet())) {
      requireNonNullElse(streams.remove(server), CallHandle.DONE).cancel();
    }
    count();
    configured.forEach(this::rejoin);
    changes
        .outdated(locations.stream().map(Location::server).collect(Collectors.toSet()))
        .forEach(server -> rejoin(directory.find(server)));
    changes.lists(requested.lists(), server -> false).forEach(this::changed);
    listChanges.flush();
  }

  /** Opens the stream to a server, if there is none. */
  void rejoin(ServerDirectory.@Nullable Server server) {
    if (server != null && (state == State.JOINING || state == State.OPEN)) {
      join(server);
    }
  }

  void fail(RpcException reason) {
    if (state != State.CLOSED) {
      cancel();
      call.refuse(reason);
    }
  }

  @Override
  public void cancel() {
    state = State.CLOSED;
    memory.close();
    listChanges.setPaused(true);
    onClose.accept(this);
    List.copyOf(streams.values()).forEach(CallHandle::cancel);
    streams.clear();
  }
}
