package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.RenewingSession;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The part of a {@link CatalogSession} that talks to one server. It gives the server's requests ids
 * that no other server's have, and restores the client's subscriptions in each new session.
 */
public final class CatalogUpstream implements CallHandler, SessionListener {
  private static final long RESTART_MILLIS = 1000;

  final RenewingSession session;

  private final CatalogSession owner;
  private final Upstream server;

  /** The server's open requests, by the ids that the client knows them under. */
  private final Map<IdKey, ServerRequest> serverRequests = new HashMap<>();

  /** The client's subscriptions, by the URIs that the client knows. */
  private final Map<String, ResourceRouter.Location> subscriptions = new HashMap<>();

  /**
   * The list changes that are held back until the server has answered a call. Otherwise, a server
   * that announces a change and crashes at the next list would be started for ever.
   */
  private final Set<String> earlyChanges = new HashSet<>();

  private long bytesWhileFull;
  private boolean hasAnswered;

  private record ServerRequest(JsonSlice clientId, JsonSlice serverId) {}

  /** Counts a server's process as in use for as long as the catalog's session is. */
  private record SharedIdleTime(Evictable catalog, Evictable own) implements Evictable {
    @Override
    public @Nullable Duration idleFor() {
      return catalog.idleFor() == null ? null : own.idleFor();
    }

    @Override
    public void evict(RpcException reason) {
      own.evict(reason);
    }
  }

  CatalogUpstream(CatalogSession owner, Upstream target, JsonSlice initializeParams) {
    this.owner = owner;
    this.server =
        target.withConnector(
            (context, own) ->
                target.connector().connect(context, new SharedIdleTime(owner.evictable(), own)));
    this.session =
        new RenewingSession(
            initializeParams,
            (params, listener) ->
                new UpstreamSession(
                    owner.context, server, owner.limits, ProtocolNegotiator.with(params), listener),
            this);
    session.setListening(true, false);
  }

  boolean isPublished() {
    return server.sharing() == Upstream.Sharing.PUBLISHED;
  }

  /** Opens a session, with the log level and the subscriptions that the client has set. */
  void open(@Nullable RpcMessage setLevel, boolean paused) {
    session.setPaused(paused);
    session.open().disableIdleTimeout();
    if (setLevel != null) {
      setLevel(setLevel);
    }
    subscriptions
        .values()
        .forEach(
            location ->
                ownRequest(RpcMessage.SUBSCRIBE, ShallowObject.none().put("uri", location.uri())));
  }

  /** Returns the session's validator, or throws if too much is waiting there. */
  public ArgumentValidator arguments() {
    return session.open().arguments().requireRoom();
  }

  @Override
  public CallHandle call(Call call) {
    if (!session.isOpen()) {
      return call.refuse(
          server.failure(RpcException.BAD_GATEWAY, "has ended its session. Call again."));
    } else if (session.open().openCalls() >= owner.limits.inFlight()) {
      // The catalog's own requests, such as for lists, may outlive the client's that caused them.
      return call.refuse(owner.limits.tooManyCalls("The session already has"));
    }
    bytesWhileFull = session.writeQueueFull() ? bytesWhileFull + call.request().size() : 0;
    if (bytesWhileFull > owner.limits.burstBytes()) {
      return call.refuse(server.queueFull());
    }
    return session.open().call(call.with(call.request(), call.sink().andThen(this::noteAnswer)));
  }

  private void noteAnswer(RpcMessage message) {
    if (!hasAnswered && message.isResponse() && message.failure() == null) {
      hasAnswered = true;
      earlyChanges.forEach(owner::onListChanged);
      earlyChanges.clear();
    }
  }

  /** Notes a subscribe or an unsubscribe, and makes it through {@code handler}. */
  CallHandle subscribe(ResourceRouter.Location location, Call call, CallHandler handler) {
    RpcMessage request = call.request();
    if (request.is(RpcMessage.UNSUBSCRIBE)) {
      subscriptions.remove(request.uri());
    } else if (!SubscriptionFilter.hasRoom(subscriptions.size(), request.uri())) {
      throw SubscriptionFilter.tooMany();
    } else {
      subscriptions.put(request.uri(), location);
    }
    return handler.call(
        call.with(
            request.with(request.param("uri"), JsonSlice.quote(location.uri())),
            message -> {
              if (message.failure() != null) {
                subscriptions.remove(request.uri());
              }
              call.sink().accept(message);
            }));
  }

  void setLevel(RpcMessage request) {
    ownRequest(RpcMessage.SET_LEVEL, ShallowObject.of(request.params()));
  }

  private void ownRequest(String method, ShallowObject params) {
    if (session.isOpen() && session.open().openCalls() < owner.limits.inFlight()) {
      JsonSlice id = JsonSlice.quote("transom-catalog-" + owner.nextId());
      session.open().request(RpcMessage.call(id, method, params.build()), ignored -> {});
    }
  }

  /** Relays a client's notification, or its response if that is to a request of this server. */
  void send(RpcMessage message) {
    ServerRequest request =
        message.isResponse() ? serverRequests.remove(IdKey.of(message.id())) : null;
    if (serverRequests.isEmpty()) {
      owner.asking.remove(this);
    }
    if (request != null) {
      session.send(message.withId(request.serverId));
    } else if (!message.isResponse()) {
      session.send(message);
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    String changed = ListType.changedBy(message);
    if (message.isRequest()) {
      ServerRequest request = new ServerRequest(owner.nextId(), message.id().copy());
      serverRequests.put(IdKey.of(request.clientId), request);
      owner.asking.add(this);
      owner.deliver(message.withId(request.clientId));
    } else if (message.is(RpcMessage.CANCELLED)) {
      ServerRequest request =
          IdKey.find(serverRequests.values(), ServerRequest::serverId, message.cancelledId());
      if (request != null) {
        serverRequests.remove(IdKey.of(request.clientId));
        owner.deliver(message.with(message.param("requestId"), request.clientId));
      }
    } else if (message.is(RpcMessage.UPDATED)) {
      subscriptions.values().stream()
          .filter(location -> SubscriptionFilter.covers(location.uri(), message.uri()))
          .map(location -> location.aliased(message))
          .toList()
          .forEach(owner::deliver);
    } else if (changed == null) {
      owner.deliver(message);
    } else if (hasAnswered) {
      owner.onListChanged(changed);
    } else {
      earlyChanges.add(changed);
    }
  }

  /** Ends with the catalog's session. Returns the cancellations that the client is still owed. */
  List<RpcMessage> end(RpcException reason) {
    List<RpcMessage> cancellations =
        serverRequests.values().stream()
            .map(request -> RpcMessage.cancellation(request.clientId, reason.getMessage()))
            .toList();
    session.end(reason);
    return cancellations;
  }

  @Override
  public void onEnd(RpcException reason) {
    if (hasAnswered && !subscriptions.isEmpty() && reason.code() == RpcException.BAD_GATEWAY) {
      // The client may be doing nothing but listen, and would then never open the next session.
      owner.context.owner().setTimer(RESTART_MILLIS, id -> owner.reopen(server.name(), this));
    }
    hasAnswered = false;
    earlyChanges.clear();
  }
}
