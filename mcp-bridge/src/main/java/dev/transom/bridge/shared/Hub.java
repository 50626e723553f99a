package dev.transom.bridge.shared;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.revision.Envelope;
import dev.transom.bridge.revision.Filter;
import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.Pipe;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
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
 * The one client of a shared server, on behalf of many sessions, each of which has a {@link Port}.
 *
 * <p>Every request travels under a number of the hub's, as its id and as its progress token, so
 * that answers and progress find their way back. Changes to lists go to all, and a resource's
 * updates to its subscribers. What else a server says or asks names no call. It goes to the only
 * session that can have caused it, and if there are several, to none. Some sessions therefore take
 * {@link Turns}.
 *
 * <p>The hub translates nothing. If the server is sessionless, each session finds that out itself.
 */
final class Hub implements Session.Client, Publications.Door {
  /** How long a question may hold up the calls that wait for their turn. */
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  private final Context context;
  private final Server server;
  private final Limits limits;
  private final Consumer<Hub> forget;
  private final Session session;
  private final Set<Port> ports = new LinkedHashSet<>();
  private final Map<IdKey, Route> routes = new HashMap<>();
  private final Map<IdKey, Port> questions = new HashMap<>();
  private final Subscriptions<Port> subscriptions = new Subscriptions<>();
  private final Suspects<Port> suspects;
  private final Turns<Port> turns = new Turns<>(port -> port.takesTurns);
  private final Alarm impatience;
  private long numbers;
  private boolean paused;
  private @Nullable Failure ending;

  /** A request in flight, with the id and the progress token that its session knows it by. */
  private record Route(
      JsonText number,
      Port port,
      JsonText id,
      @Nullable JsonText token,
      boolean mayAsk,
      boolean listens) {}

  Hub(Context context, Server server, Limits limits, Consumer<Hub> forget) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.forget = forget;
    this.suspects = new Suspects<>(limits.call());
    // Each port's own session limits its calls.
    this.session =
        new Session(
            context, server, limits.withInFlight(Integer.MAX_VALUE), Handshake::forRelay, this);
    this.impatience = new Alarm(context.owner(), this::hurry);
    session.waitForQuestions();
  }

  /** Greets the server before any session comes. */
  void greet() {
    context.runOnContext(v -> session.greet());
  }

  /**
   * For a server that may have had another hub before. Its late answer to that one must not be
   * taken for an answer to this.
   */
  void numberAtRandom() {
    numbers = ThreadLocalRandom.current().nextLong(1L << 48);
  }

  @Override
  public Link connect(Context from, boolean takesTurns) {
    Pipe pipe = new Pipe(from, context, limits);
    context.runOnContext(v -> attach(pipe.peer(), takesTurns));
    return pipe;
  }

  private void attach(Link link, boolean takesTurns) {
    if (ending != null) {
      link.close(ending);
      return;
    }
    Port port = new Port(link, takesTurns);
    ports.add(port);
    session.setListening(true);
    session.greet();
    if (ending == null) {
      link.open(port);
      link.setPaused(paused);
    }
  }

  @Override
  public void onMessage(Message message) {
    if (message.isRequest()) {
      ask(message);
    } else if (message.is(Message.PROGRESS)) {
      Route route = routes.get(key(message.progressToken()));
      if (route != null && route.token != null) {
        route.port.deliver(message.with(message.progressToken(), route.token));
      }
    } else if (Filter.subscription(message) != null) {
      Route route = routes.get(key(Filter.subscription(message)));
      if (route != null) {
        route.port.deliver(message.with(Filter.subscription(message), route.id));
      }
    } else {
      audience(message).forEach(port -> port.deliver(message));
    }
  }

  private List<Port> audience(Message notification) {
    if (notification.method().endsWith("/list_changed")) {
      return List.copyOf(ports);
    } else if (notification.is(Message.UPDATED)) {
      return subscriptions.subscribers(notification.uri());
    }
    Port owner = suspects.only();
    if (notification.is(Message.CANCELLED)) {
      IdKey question = key(notification.param("requestId"));
      owner = questions.remove(question);
      if (owner != null) {
        owner.questionIds.remove(question);
      }
    }
    return owner == null ? List.of() : List.of(owner);
  }

  private void ask(Message request) {
    Port owner = suspects.only();
    if (request.is(Message.PING)) {
      session.send(Message.result(request.id(), JsonText.EMPTY_OBJECT));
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
      impatience.ringWithin(Collections.min(List.of(PATIENCE, limits.call().dividedBy(2))));
    }
  }

  /**
   * A sessionless client may never come back with its answer, and nothing says that it has gone.
   */
  private void hurry() {
    Port holder = turns.holdingUp();
    if (holder != null) {
      holder.withdrawQuestions("The client has not answered, and other calls are waiting.");
    }
  }

  private void refuse(JsonText questionId, String why) {
    session.send(Message.error(questionId, new Failure(Failure.UNAVAILABLE, why)));
  }

  @Override
  public void onDrain() {
    if (paused != session.isFull()) {
      paused = !paused;
      List.copyOf(ports).forEach(port -> port.link.setPaused(paused));
    }
  }

  @Override
  public void onEnd(Failure reason) {
    ending = reason;
    impatience.cancel();
    forget.accept(this);
    ports.forEach(port -> port.link.close(reason));
    ports.clear();
  }

  private JsonText nextNumber() {
    return JsonText.number(++numbers);
  }

  private static IdKey key(@Nullable JsonText id) {
    return IdKey.of(requireNonNullElse(id, JsonText.NULL));
  }

  /** One session's place at the hub. */
  private final class Port implements Link.Listener {
    final Link link;
    final boolean takesTurns;
    final Map<IdKey, Route> calls = new HashMap<>();
    final Map<IdKey, JsonText> questionIds = new HashMap<>();

    Port(Link link, boolean takesTurns) {
      this.takesTurns = takesTurns;
      this.link = link;
    }

    /** The server is never paused for one reader, so a reader that falls behind must go. */
    void deliver(Message message) {
      if (!link.isFull()) {
        link.send(message);
      } else if (ports.contains(this)) {
        close(
            new Failure(
                Failure.UNAVAILABLE,
                "The session fell more than %d bytes (gateway.limits.queueBytes) behind the shared server \"%s\", and has ended. Read faster."
                    .formatted(limits.queueBytes(), server.name())));
      }
    }

    private void close(Failure reason) {
      link.close(reason);
      onClose(reason);
    }

    @Override
    public void onMessage(Message message) {
      if (message.isRequest()) {
        request(message);
      } else if (message.isResponse()) {
        questionIds.remove(IdKey.of(message.id()));
        if (questions.remove(IdKey.of(message.id()), this)) {
          session.send(message);
        }
      } else if (message.is(Message.CANCELLED)) {
        Route route = calls.get(key(message.param("requestId")));
        if (route != null) {
          finish(route, true);
          session.send(message.with(message.param("requestId"), route.number));
          nextTurn();
        }
      } else if (!message.is("notifications/roots/list_changed")) {
        session.send(message);
      }
      Hub.this.onDrain();
    }

    private void request(Message request) {
      if (Handshake.isStranded(server, request)) {
        close(Handshake.changedEra(server));
      } else if (request.is("tasks/list")) {
        deliver(
            Message.error(
                request.id(),
                new Failure(
                    Failure.FORBIDDEN,
                    "The server is shared, and its list of tasks would show other clients'"
                        + " tasks.")));
      } else if (request.is(Message.SUBSCRIBE) && !subscriptions.add(this, request.uri())) {
        deliver(Message.error(request.id(), Filter.noRoom()));
      } else if (request.is(Message.UNSUBSCRIBE) && !subscriptions.remove(this, request.uri())) {
        deliver(Message.result(request.id(), JsonText.EMPTY_OBJECT));
      } else {
        forward(request);
      }
    }

    private void forward(Message request) {
      JsonText token = request.progressToken();
      boolean mayAsk = Envelope.mayCauseStrays(request);
      if (mayAsk && turns.waitingBytes() >= limits.burstBytes()) {
        deliver(Message.error(request.id(), server.crowded()));
        return;
      }
      Route route =
          new Route(
              nextNumber(),
              this,
              request.id().copy(),
              token == null ? null : token.copy(),
              mayAsk,
              request.is(Revision.LISTEN));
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

    private void answer(Route route, Message response) {
      if (routes.containsKey(IdKey.of(route.number))) {
        Failure failure = response.failure();
        finish(route, failure != null && failure.code() == Failure.TIMEOUT);
        deliver((route.listens ? Filter.tag(response, route.id) : response).withId(route.id));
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
      for (JsonText id : List.copyOf(questionIds.values())) {
        if (questions.remove(IdKey.of(id), this)) {
          refuse(id, why);
          link.send(Message.cancellation(id, why));
        }
      }
      questionIds.clear();
    }

    @Override
    public void onDrain() { // Nothing waits for a port: see deliver.
    }

    @Override
    public void onClose(Failure reason) {
      if (!ports.remove(this)) {
        return;
      }
      for (Route route : List.copyOf(calls.values())) {
        finish(route, true);
        session.send(Message.cancellation(route.number, "The client has gone."));
      }
      withdrawQuestions("The client has gone.");
      nextTurn();
      for (String uri : subscriptions.leave(this)) {
        session.request(
            Message.call(
                nextNumber(), Message.UNSUBSCRIBE, JsonText.object().put("uri", uri).build()),
            answer -> {});
      }
      session.setListening(!ports.isEmpty());
    }
  }
}
