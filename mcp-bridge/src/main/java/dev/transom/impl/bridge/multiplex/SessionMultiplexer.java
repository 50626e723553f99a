package dev.transom.impl.bridge.multiplex;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.publication.PublicationRegistry;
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
 * The one client of a shared server, on behalf of many sessions, each of which has a {@link
 * Downstream}.
 *
 * <p>Every request travels under a number of the hub's, as its id and as its progress token, so
 * that answers and progress find their way back. Changes to lists go to all, and a resource's
 * updates to its subscribers. What else a server says or asks names no call. It goes to the only
 * session that can have caused it, and if there are several, to none. Some sessions therefore take
 * {@link ExclusiveCallScheduler}.
 *
 * <p>The hub translates nothing. If the server is sessionless, each session finds that out itself.
 */
public final class SessionMultiplexer
    implements UpstreamSession.Listener, PublicationRegistry.Connector {
  /** How long a question may hold up the calls that wait for their turn. */
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  private final Context context;
  private final Upstream server;
  private final Limits limits;
  private final Consumer<SessionMultiplexer> forget;
  private final UpstreamSession session;
  private final Set<Downstream> ports = new LinkedHashSet<>();
  private final Map<IdKey, Route> routes = new HashMap<>();
  private final Map<IdKey, Downstream> questions = new HashMap<>();
  private final ResourceSubscriptions<Downstream> subscriptions = new ResourceSubscriptions<>();
  private final CallAttribution<Downstream> suspects;
  private final ExclusiveCallScheduler<Downstream> turns =
      new ExclusiveCallScheduler<>(port -> port.takesTurns);
  private final DeadlineTimer impatience;
  private long numbers;
  private boolean paused;
  private @Nullable RpcException ending;

  /** A request in flight, with the id and the progress token that its session knows it by. */
  private record Route(
      JsonSlice number,
      Downstream port,
      JsonSlice id,
      @Nullable JsonSlice token,
      boolean mayAsk,
      boolean listens) {}

  public SessionMultiplexer(
      Context context, Upstream server, Limits limits, Consumer<SessionMultiplexer> forget) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.forget = forget;
    this.suspects = new CallAttribution<>(Clock.of(context.owner()), limits.call());
    // Each port's own session limits its calls.
    this.session = new UpstreamSession(context, server, limits, ProtocolNegotiator::forRelay, this);
    this.impatience = new DeadlineTimer(context.owner(), this::hurry);
    session.pauseTimeoutsDuringServerRequests();
  }

  /** Initializes a published server, which then stays connected for as long as its page does. */
  public void initialize() {
    session.disableIdleTimeout();
    context.runOnContext(v -> session.initialize());
  }

  /**
   * For a server that may have had another hub before. Its late answer to that one must not be
   * taken for an answer to this.
   */
  public void numberAtRandom() {
    numbers = ThreadLocalRandom.current().nextLong(1L << 48);
  }

  @Override
  public Link connect(Context from, boolean takesTurns) {
    CrossContextLink pipe = new CrossContextLink(from, context, limits);
    context.runOnContext(v -> attach(pipe.peer(), takesTurns));
    return pipe;
  }

  private void attach(Link link, boolean takesTurns) {
    if (ending != null) {
      link.close(ending);
      return;
    }
    Downstream port = new Downstream(link, takesTurns);
    ports.add(port);
    session.setListening(true);
    session.initialize();
    if (ending == null) {
      link.open(port);
      link.setPaused(paused);
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isRequest()) {
      ask(message);
    } else if (message.is(RpcMessage.PROGRESS)) {
      Route route = routes.get(key(message.progressToken()));
      if (route != null && route.token != null) {
        route.port.deliver(message.with(message.progressToken(), route.token));
      }
    } else if (SubscriptionFilter.subscription(message) != null) {
      Route route = routes.get(key(SubscriptionFilter.subscription(message)));
      if (route != null) {
        route.port.deliver(message.with(SubscriptionFilter.subscription(message), route.id));
      }
    } else {
      audience(message).forEach(port -> port.deliver(message));
    }
  }

  private List<Downstream> audience(RpcMessage notification) {
    if (notification.method().endsWith("/list_changed")) {
      return List.copyOf(ports);
    } else if (notification.is(RpcMessage.UPDATED)) {
      return subscriptions.subscribers(notification.uri());
    }
    Downstream owner = suspects.only();
    if (notification.is(RpcMessage.CANCELLED)) {
      IdKey question = key(notification.param("requestId"));
      owner = questions.remove(question);
      if (owner != null) {
        owner.questionIds.remove(question);
      }
    }
    return owner == null ? List.of() : List.of(owner);
  }

  private void ask(RpcMessage request) {
    Downstream owner = suspects.only();
    if (request.is(RpcMessage.PING)) {
      session.send(RpcMessage.result(request.id(), JsonSlice.EMPTY_OBJECT));
    } else if (owner == null) {
      refuse(
          request.id(),
          "Several clients share this server, and the gateway cannot tell which client this request"
              + " is for: another's call is running, or was cancelled lately and may be.");
    } else {
      questions.put(IdKey.of(request.id()), owner);
      owner.questionIds.put(IdKey.of(request.id()), request.id().copy());
      owner.deliver(request);
      impatience.cancel();
      watchTurn();
    }
  }

  private void nextTurn() {
    turns.advance();
    watchTurn();
  }

  private void watchTurn() {
    if (turns.holdingUp() == null) {
      impatience.cancel();
    } else {
      impatience.fireWithin(Collections.min(List.of(PATIENCE, limits.call().dividedBy(2))));
    }
  }

  /**
   * A sessionless client may never come back with its answer, and nothing says that it has gone.
   */
  private void hurry() {
    Downstream holder = turns.holdingUp();
    if (holder != null) {
      holder.withdrawQuestions("The client has not answered, and other calls are waiting.");
    }
  }

  private void refuse(JsonSlice questionId, String why) {
    session.send(RpcMessage.error(questionId, new RpcException(RpcException.UNAVAILABLE, why)));
  }

  @Override
  public void onDrain() {
    if (paused != session.writeQueueFull()) {
      paused = !paused;
      List.copyOf(ports).forEach(port -> port.link.setPaused(paused));
    }
  }

  @Override
  public void onEnd(RpcException reason) {
    ending = reason;
    impatience.cancel();
    forget.accept(this);
    ports.forEach(port -> port.link.close(reason));
    ports.clear();
  }

  private JsonSlice nextNumber() {
    return JsonSlice.number(++numbers);
  }

  private static IdKey key(@Nullable JsonSlice id) {
    return IdKey.of(requireNonNullElse(id, JsonSlice.NULL));
  }

  /** One session's place at the hub. */
  private final class Downstream implements Link.Listener {
    final Link link;
    final boolean takesTurns;
    final Map<IdKey, Route> calls = new HashMap<>();
    final Map<IdKey, JsonSlice> questionIds = new HashMap<>();

    Downstream(Link link, boolean takesTurns) {
      this.takesTurns = takesTurns;
      this.link = link;
    }

    /** The server is never paused for one reader, so a reader that falls behind must go. */
    void deliver(RpcMessage message) {
      if (!link.writeQueueFull()) {
        link.send(message);
      } else if (ports.contains(this)) {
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
        questionIds.remove(IdKey.of(message.id()));
        if (questions.remove(IdKey.of(message.id()), this)) {
          session.send(message);
        }
      } else if (message.is(RpcMessage.CANCELLED)) {
        Route route = calls.get(key(message.param("requestId")));
        if (route != null) {
          finish(route, true);
          session.send(message.with(message.param("requestId"), route.number));
          nextTurn();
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
      boolean mayAsk = RequestMeta.mayCauseUnlabelledMessages(request);
      if (mayAsk && turns.waitingBytes() >= limits.burstBytes()) {
        deliver(RpcMessage.error(request.id(), server.queueFull()));
        return;
      }
      Route route =
          new Route(
              nextNumber(),
              this,
              request.id().copy(),
              token == null ? null : token.copy(),
              mayAsk,
              request.is(McpRevision.LISTEN));
      routes.put(IdKey.of(route.number), route);
      calls.put(IdKey.of(route.id), route);
      Runnable start =
          () ->
              session.request(
                  request.with(token, route.number).withId(route.number),
                  response -> answer(route, response));
      if (mayAsk) {
        turns.enter(
            route,
            this,
            request.size(),
            !questionIds.isEmpty(),
            () -> {
              suspects.started(this);
              start.run();
            });
        watchTurn();
      } else {
        start.run();
      }
    }

    private void answer(Route route, RpcMessage response) {
      if (routes.containsKey(IdKey.of(route.number))) {
        RpcException failure = response.failure();
        finish(route, failure != null && failure.code() == RpcException.TIMEOUT);
        deliver(
            (route.listens ? SubscriptionFilter.tag(response, route.id) : response)
                .withId(route.id));
        nextTurn();
      }
    }

    private void finish(Route route, boolean mayStillRun) {
      routes.remove(IdKey.of(route.number));
      calls.remove(IdKey.of(route.id));
      if (route.mayAsk && turns.leave(route, this)) {
        suspects.ended(this, mayStillRun);
      }
    }

    void withdrawQuestions(String why) {
      for (JsonSlice id : List.copyOf(questionIds.values())) {
        if (questions.remove(IdKey.of(id), this)) {
          refuse(id, why);
          link.send(RpcMessage.cancellation(id, why));
        }
      }
      questionIds.clear();
    }

    @Override
    public void onDrain() { // Nothing waits for a port: see deliver.
    }

    @Override
    public void onClose(RpcException reason) {
      if (!ports.remove(this)) {
        return;
      }
      for (Route route : List.copyOf(calls.values())) {
        finish(route, true);
        session.send(RpcMessage.cancellation(route.number, "The client has gone."));
      }
      withdrawQuestions("The client has gone.");
      nextTurn();
      for (String uri : subscriptions.leave(this)) {
        session.request(
            RpcMessage.call(
                nextNumber(), RpcMessage.UNSUBSCRIBE, JsonSlice.object().put("uri", uri).build()),
            answer -> {});
      }
      session.setListening(!ports.isEmpty());
    }
  }
}
