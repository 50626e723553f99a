package dev.transom.impl.bridge.multiplex;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.CrossContextLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Shares one upstream session among many sessions, each of which has a {@link Downstream}.
 *
 * <p>Every request goes upstream with a new number as its id and its progress token, so that
 * responses and progress find their way back. List changes go to all sessions, and a resource's
 * updates to its subscribers. A server's other notifications and requests name no call. They go to
 * the only session that can have caused them, and if there are several, to none. A session that
 * needs them is therefore exclusive: see {@link ExclusiveCallScheduler}.
 *
 * <p>Nothing is translated here. If the server is sessionless, each session finds that out itself.
 */
public final class SessionMultiplexer implements SessionListener, PublicationRegistry.Connector {
  /** How long an unanswered server-to-client request may hold up other clients' calls. */
  private static final Duration EXCLUSIVE_ANSWER_TIMEOUT = Duration.ofMinutes(1);

  private final Context context;
  private final Upstream server;
  private final Limits limits;
  private final Consumer<SessionMultiplexer> onEnded;
  private final UpstreamSession session;
  private final Set<Downstream> downstreams = new LinkedHashSet<>();
  private final Map<IdKey, Route> routes = new HashMap<>();
  private final Map<IdKey, Downstream> serverRequests = new HashMap<>();
  private final ResourceSubscriptions<Downstream> subscriptions = new ResourceSubscriptions<>();
  private final CallAttribution<Downstream> attribution;
  private final ExclusiveCallScheduler<Downstream> scheduler =
      new ExclusiveCallScheduler<>(downstream -> downstream.exclusive);
  private final DeadlineTimer answerTimer;
  private long lastId;
  private boolean paused;
  private @Nullable RpcException endReason;

  /** A request in flight, with the id and the progress token that its session knows it by. */
  private record Route(
      JsonSlice upstreamId,
      Downstream downstream,
      JsonSlice id,
      @Nullable JsonSlice token,
      boolean attributed,
      boolean isListen) {}

  public SessionMultiplexer(
      Context context, Upstream server, Limits limits, Consumer<SessionMultiplexer> onEnded) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.onEnded = onEnded;
    this.attribution = new CallAttribution<>(Clock.of(context.owner()), limits.call());
    // Each downstream's own session limits its calls.
    this.session = new UpstreamSession(context, server, limits, ProtocolNegotiator::forRelay, this);
    this.answerTimer = new DeadlineTimer(context.owner(), this::onAnswerTimeout);
    session.pauseTimeoutsDuringServerRequests();
  }

  /** Initializes a published server, which then stays connected for as long as its page does. */
  public void initialize() {
    session.disableIdleTimeout();
    context.runOnContext(v -> session.initialize());
  }

  /**
   * Starts the ids at a random number, so that a late response to a previous multiplexer of the
   * same server is not taken for a response to this one.
   */
  public void randomizeIds() {
    lastId = ThreadLocalRandom.current().nextLong(1L << 48);
  }

  @Override
  public Link connect(Context from, boolean exclusive) {
    CrossContextLink link = new CrossContextLink(from, context, limits);
    context.runOnContext(v -> attach(link.peer(), exclusive));
    return link;
  }

  private void attach(Link link, boolean exclusive) {
    if (endReason != null) {
      link.close(endReason);
      return;
    }
    Downstream downstream = new Downstream(link, exclusive);
    downstreams.add(downstream);
    session.setListening(true);
    session.initialize();
    if (endReason == null) {
      link.open(downstream);
      link.setPaused(paused);
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isRequest()) {
      onServerRequest(message);
    } else if (message.is(RpcMessage.PROGRESS)) {
      Route route = routes.get(key(message.progressToken()));
      if (route != null && route.token != null) {
        route.downstream.deliver(message.with(message.progressToken(), route.token));
      }
    } else if (SubscriptionFilter.subscription(message) != null) {
      Route route = routes.get(key(SubscriptionFilter.subscription(message)));
      if (route != null) {
        route.downstream.deliver(message.with(SubscriptionFilter.subscription(message), route.id));
      }
    } else {
      recipients(message).forEach(downstream -> downstream.deliver(message));
    }
  }

  private List<Downstream> recipients(RpcMessage notification) {
    if (notification.method().endsWith("/list_changed")) {
      return List.copyOf(downstreams);
    } else if (notification.is(RpcMessage.UPDATED)) {
      return subscriptions.subscribers(notification.uri());
    }
    Downstream owner = attribution.soleClient();
    if (notification.is(RpcMessage.CANCELLED)) {
      IdKey key = key(notification.param("requestId"));
      owner = serverRequests.remove(key);
      if (owner != null) {
        owner.serverRequestIds.remove(key);
      }
    }
    return owner == null ? List.of() : List.of(owner);
  }

  private void onServerRequest(RpcMessage request) {
    Downstream owner = attribution.soleClient();
    if (request.is(RpcMessage.PING)) {
      session.send(RpcMessage.result(request.id(), JsonSlice.EMPTY_OBJECT));
    } else if (owner == null) {
      refuse(
          request.id(),
          "Several clients share this server, and the gateway cannot tell which client this request"
              + " is for: another's call is running, or was cancelled lately and may be.");
    } else {
      serverRequests.put(IdKey.of(request.id()), owner);
      owner.serverRequestIds.put(IdKey.of(request.id()), request.id().copy());
      owner.deliver(request);
      answerTimer.cancel();
      updateAnswerTimer();
    }
  }

  private void startWaitingCalls() {
    scheduler.advance();
    updateAnswerTimer();
  }

  private void updateAnswerTimer() {
    if (scheduler.blockingClient() == null) {
      answerTimer.cancel();
    } else {
      answerTimer.fireWithin(
          Collections.min(List.of(EXCLUSIVE_ANSWER_TIMEOUT, limits.call().dividedBy(2))));
    }
  }

  /**
   * Fails the server-to-client requests that hold up other calls. A sessionless client may never
   * come back with its answer, and nothing says that it has gone.
   */
  private void onAnswerTimeout() {
    Downstream blocking = scheduler.blockingClient();
    if (blocking != null) {
      blocking.withdrawServerRequests("The client has not answered, and other calls are waiting.");
    }
  }

  private void refuse(JsonSlice requestId, String reason) {
    session.send(RpcMessage.error(requestId, new RpcException(RpcException.UNAVAILABLE, reason)));
  }

  @Override
  public void onDrain() {
    if (paused != session.writeQueueFull()) {
      paused = !paused;
      List.copyOf(downstreams).forEach(downstream -> downstream.link.setPaused(paused));
    }
  }

  @Override
  public void onEnd(RpcException reason) {
    endReason = reason;
    answerTimer.cancel();
    onEnded.accept(this);
    downstreams.forEach(downstream -> downstream.link.close(reason));
    downstreams.clear();
  }

  private JsonSlice nextId() {
    return JsonSlice.number(++lastId);
  }

  private static IdKey key(@Nullable JsonSlice id) {
    return IdKey.of(requireNonNullElse(id, JsonSlice.NULL));
  }

  /** One session that uses the shared server. */
  private final class Downstream implements Link.Listener {
    final Link link;
    final boolean exclusive;
    final Map<IdKey, Route> calls = new HashMap<>();
    final Map<IdKey, JsonSlice> serverRequestIds = new HashMap<>();

    Downstream(Link link, boolean exclusive) {
      this.exclusive = exclusive;
      this.link = link;
    }

    /** Sends a message, or drops a slow reader: the server is never paused for one session. */
    void deliver(RpcMessage message) {
      if (!link.writeQueueFull()) {
        link.send(message);
      } else if (downstreams.contains(this)) {
        close(
            new RpcException(
                RpcException.UNAVAILABLE,
                "The session fell more than %d bytes (gateway.limits.queueBytes) behind the shared server \"%s\", and has ended. Read faster."
                    .formatted(limits.queueBytes(), server.name())));
      }
    }

    private void close(RpcException reason) {
      link.close(reason);
      onClose(reason);
    }

    @Override
    public void onMessage(RpcMessage message) {
      if (message.isRequest()) {
        request(message);
      } else if (message.isResponse()) {
        serverRequestIds.remove(IdKey.of(message.id()));
        if (serverRequests.remove(IdKey.of(message.id()), this)) {
          session.send(message);
        }
      } else if (message.is(RpcMessage.CANCELLED)) {
        Route route = calls.get(key(message.param("requestId")));
        if (route != null) {
          finish(route, true);
          session.send(message.with(message.param("requestId"), route.upstreamId));
          startWaitingCalls();
        }
      } else if (!message.is("notifications/roots/list_changed")) {
        session.send(message);
      }
      SessionMultiplexer.this.onDrain();
    }

    private void request(RpcMessage request) {
      if (ProtocolNegotiator.needsNewSession(server, request)) {
        close(ProtocolNegotiator.revisionChanged(server));
      } else if (request.is("tasks/list")) {
        deliver(
            RpcMessage.error(
                request.id(),
                new RpcException(
                    RpcException.FORBIDDEN,
                    "The server is shared, and its list of tasks would show other clients'"
                        + " tasks.")));
      } else if (request.is(RpcMessage.SUBSCRIBE) && !subscriptions.add(this, request.uri())) {
        deliver(RpcMessage.error(request.id(), SubscriptionFilter.tooMany()));
      } else if (request.is(RpcMessage.UNSUBSCRIBE) && !subscriptions.remove(this, request.uri())) {
        deliver(RpcMessage.result(request.id(), JsonSlice.EMPTY_OBJECT));
      } else {
        forward(request);
      }
    }

    private void forward(RpcMessage request) {
      JsonSlice token = request.progressToken();
      boolean attributed = RequestMeta.mayCauseUnlabelledMessages(request);
      if (attributed && scheduler.waitingBytes() >= limits.burstBytes()) {
        deliver(RpcMessage.error(request.id(), server.queueFull()));
        return;
      }
      Route route =
          new Route(
              nextId(),
              this,
              request.id().copy(),
              token == null ? null : token.copy(),
              attributed,
              request.is(McpRevision.LISTEN));
      routes.put(IdKey.of(route.upstreamId), route);
      calls.put(IdKey.of(route.id), route);
      Runnable start =
          () ->
              session.request(
                  request.with(token, route.upstreamId).withId(route.upstreamId),
                  response -> answer(route, response));
      if (attributed) {
        scheduler.enter(
            route,
            this,
            request.size(),
            !serverRequestIds.isEmpty(),
            () -> {
              attribution.started(this);
              start.run();
            });
        updateAnswerTimer();
      } else {
        start.run();
      }
    }

    private void answer(Route route, RpcMessage response) {
      if (routes.containsKey(IdKey.of(route.upstreamId))) {
        RpcException failure = response.failure();
        finish(route, failure != null && failure.code() == RpcException.TIMEOUT);
        deliver(
            (route.isListen ? SubscriptionFilter.tag(response, route.id) : response)
                .withId(route.id));
        startWaitingCalls();
      }
    }

    private void finish(Route route, boolean mayStillRun) {
      routes.remove(IdKey.of(route.upstreamId));
      calls.remove(IdKey.of(route.id));
      if (route.attributed && scheduler.leave(route, this)) {
        attribution.ended(this, mayStillRun);
      }
    }

    void withdrawServerRequests(String reason) {
      for (JsonSlice id : List.copyOf(serverRequestIds.values())) {
        if (serverRequests.remove(IdKey.of(id), this)) {
          refuse(id, reason);
          link.send(RpcMessage.cancellation(id, reason));
        }
      }
      serverRequestIds.clear();
    }

    @Override
    public void onDrain() { // Nothing waits for a downstream: see deliver.
    }

    @Override
    public void onClose(RpcException reason) {
      if (!downstreams.remove(this)) {
        return;
      }
      for (Route route : List.copyOf(calls.values())) {
        finish(route, true);
        session.send(RpcMessage.cancellation(route.upstreamId, "The client has gone."));
      }
      withdrawServerRequests("The client has gone.");
      startWaitingCalls();
      for (String uri : subscriptions.leave(this)) {
        session.request(
            RpcMessage.call(
                nextId(), RpcMessage.UNSUBSCRIBE, JsonSlice.object().put("uri", uri).build()),
            answer -> {});
      }
      session.setListening(!downstreams.isEmpty());
    }
  }
}
