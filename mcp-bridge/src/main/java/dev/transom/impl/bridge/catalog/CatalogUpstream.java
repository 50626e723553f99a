package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one session of the catalog has with one server: a session, and a new one when that ends. */
final class CatalogUpstream implements CallHandler, UpstreamSession.Listener {
  private static final long RESTART_MILLIS = 1000;

  private final CatalogLink owner;
  private final Upstream server;

  /** The server's open questions, by the numbers that the client knows them under. */
  private final Map<IdKey, ServerRequest> questions = new HashMap<>();

  /** By the URIs that the client knows. */
  private final Map<String, ResourceRouter.Location> subscriptions = new HashMap<>();

  private @Nullable UpstreamSession session;

  /** A server that announces a change and crashes at the next list would be started for ever. */
  private final Map<String, RpcMessage> earlyChanges = new HashMap<>();

  private long bytesWhileFull;
  private boolean hasServed;

  private record ServerRequest(JsonSlice number, JsonSlice id) {}

  CatalogUpstream(CatalogLink owner, Upstream server) {
    this.owner = owner;
    this.server =
        server.withConnector(
            (context, own) ->
                server.connector().connect(context, new CatalogEvictable(owner.tenant, own)));
  }

  /** A server's process is in use while the catalog's session is. */
  private record CatalogEvictable(Evictable catalog, Evictable own) implements Evictable {
    @Override
    public @Nullable Duration idleFor() {
      return catalog.idleFor() == null ? null : own.idleFor();
    }

    @Override
    public void evict(RpcException reason) {
      own.evict(reason);
    }
  }

  boolean isPublished() {
    return server.sharing() == Upstream.Sharing.PUBLISHED;
  }

  /** Makes sure of a session, with all that the client has set in an earlier one. */
  void begin(JsonSlice greeting, @Nullable RpcMessage level) {
    if (session != null) {
      return;
    }
    session =
        new UpstreamSession(
            owner.context, server, owner.limits, ProtocolNegotiator.with(greeting), this);
    session.disableIdleTimeout();
    session.setListening(true, false);
    session.setPaused(owner.isHolding());
    if (level != null) {
      setLevel(level);
    }
    subscriptions
        .values()
        .forEach(
            place -> request(RpcMessage.SUBSCRIBE, ShallowObject.none().put("uri", place.uri())));
  }

  @Override
  public CallHandle call(Call inquiry) {
    UpstreamSession current = session;
    if (current == null) {
      return inquiry.refuse(
          server.failure(RpcException.BAD_GATEWAY, "has ended its session. Call again."));
    }
    bytesWhileFull = current.writeQueueFull() ? bytesWhileFull + inquiry.request().size() : 0;
    if (bytesWhileFull > owner.limits.burstBytes()) {
      return inquiry.refuse(server.queueFull());
    }
    JsonSlice id = inquiry.request().id().copy();
    current.request(
        inquiry.request(),
        response -> {
          inquiry.sink().accept(response);
          if (!hasServed && response.failure() == null) {
            hasServed = true;
            earlyChanges.values().forEach(owner::tell);
            earlyChanges.clear();
          }
        });
    return () -> current.send(RpcMessage.cancellation(id, "The client has cancelled the call."));
  }

  CallHandle subscribe(ResourceRouter.Location place, Call inquiry) {
    RpcMessage request = inquiry.request();
    if (request.is(RpcMessage.UNSUBSCRIBE)) {
      subscriptions.remove(request.uri());
    } else if (!SubscriptionFilter.hasRoom(subscriptions.size(), request.uri())) {
      throw SubscriptionFilter.tooMany();
    } else {
      subscriptions.put(request.uri(), place);
    }
    return call(
        inquiry.with(
            request.with(request.param("uri"), JsonSlice.quote(place.uri())),
            response -> {
              if (response.failure() != null) {
                subscriptions.remove(request.uri());
              }
              inquiry.sink().accept(response);
            }));
  }

  void setLevel(RpcMessage request) {
    request(RpcMessage.SET_LEVEL, ShallowObject.of(request.params()));
  }

  private void request(String method, ShallowObject params) {
    if (session != null) {
      session.request(
          RpcMessage.call(
              JsonSlice.quote("transom-catalog-" + owner.nextNumber()), method, params.build()),
          unwanted -> {});
    }
  }

  void tell(RpcMessage notification) {
    if (session != null) {
      session.send(notification);
    }
  }

  /** Takes a client's response, if it is to a question of this server. */
  void answer(RpcMessage response) {
    ServerRequest question = questions.remove(IdKey.of(response.id()));
    if (question != null) {
      tell(response.withId(question.id));
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isRequest()) {
      ServerRequest question = new ServerRequest(owner.nextNumber(), message.id().copy());
      questions.put(IdKey.of(question.number), question);
      owner.tell(message.withId(question.number));
    } else if (message.is(RpcMessage.CANCELLED)) {
      for (ServerRequest question : List.copyOf(questions.values())) {
        if (IdKey.of(question.id).equals(IdKey.of(message.cancelledId()))) {
          questions.remove(IdKey.of(question.number));
          owner.tell(message.with(message.param("requestId"), question.number));
        }
      }
    } else if (message.is(RpcMessage.UPDATED)) {
      subscriptions.values().stream()
          .filter(place -> SubscriptionFilter.covers(place.uri(), message.uri()))
          .map(place -> place.aliased(message))
          .toList()
          .forEach(owner::tell);
    } else if (!hasServed
        && RpcMessage.LISTS.stream()
            .anyMatch(list -> message.is(RpcMessage.listChanged(list).method()))) {
      earlyChanges.put(message.method(), message);
    } else {
      owner.tell(message);
    }
  }

  void setPaused(boolean paused) {
    if (session != null) {
      session.setPaused(paused);
    }
  }

  @Override
  public void onDrain() {
    // Nothing waits for a member: see call.
  }

  void end(RpcException reason) {
    if (session != null) {
      session.end(reason);
    }
  }

  @Override
  public void onEnd(RpcException reason) {
    session = null;
    if (hasServed && !subscriptions.isEmpty() && reason.code() == RpcException.BAD_GATEWAY) {
      // Its client may be doing nothing but listen.
      owner.context.owner().setTimer(RESTART_MILLIS, id -> owner.restart(this));
    }
    hasServed = false;
    earlyChanges.clear();
  }
}
