package dev.transom.bridge.shared;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Handshake;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.Pipe;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The one client of a shared server, on behalf of many sessions, each of which has a {@link Port}.
 *
 * <p>Every request travels under a number of the hub's, as its id and as its progress token, so
 * that answers and progress find their way back. Changes to lists go to all, and a resource's
 * updates to its subscribers. What else a server says or asks names no call. It goes to the only
 * session that can have caused it, and if there are several, to none.
 */
final class Hub implements Session.Client {
  static final String SUBSCRIBE = "resources/subscribe";
  static final String UNSUBSCRIBE = "resources/unsubscribe";

  private final Context context;
  private final String name;
  private final Limits limits;
  private final Consumer<Hub> forget;
  private final Session session;
  private final Set<Port> ports = new LinkedHashSet<>();
  private final Map<IdKey, Route> routes = new HashMap<>();
  private final Map<IdKey, Port> questions = new HashMap<>();
  private final Subscriptions<Port> subscriptions = new Subscriptions<>();
  private final Suspects<Port> suspects;
  private long numbers;
  private boolean paused;
  private @Nullable Failure ending;

  /** A request in flight, with the id and the progress token that its session knows it by. */
  private record Route(
      JsonText number, Port port, JsonText id, @Nullable JsonText token, boolean mayAsk) {}

  Hub(Context context, Server server, Limits limits, Consumer<Hub> forget) {
    this.context = context;
    this.name = server.name();
    this.limits = limits;
    this.forget = forget;
    this.suspects = new Suspects<>(limits.call());
    // Each port's own session limits its calls.
    this.session =
        new Session(
            context, server, limits.withInFlight(Integer.MAX_VALUE), Handshake.GATEWAY, this);
  }

  /** Greets the server before any session comes. */
  void greet() {
    context.runOnContext(v -> session.greet());
  }

  /**
   * Returns a link for a session on any event loop. If the hub has just ended, so does the link.
   */
  Link connect(Context from) {
    Pipe pipe = new Pipe(from, context, limits);
    context.runOnContext(v -> attach(pipe.peer()));
    return pipe;
  }

  private void attach(Link link) {
    if (ending != null) {
      link.close(ending);
      return;
    }
    Port port = new Port(link);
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
    } else {
      audience(message).forEach(port -> port.deliver(message));
    }
  }

  private List<Port> audience(Message notification) {
    if (notification.method().endsWith("/list_changed")) {
      return List.copyOf(ports);
    } else if (notification.is("notifications/resources/updated")) {
      return subscriptions.subscribers(uri(notification));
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
              + " is for.");
    } else {
      questions.put(IdKey.of(request.id()), owner);
      owner.questionIds.put(IdKey.of(request.id()), request.id().copy());
      owner.deliver(request);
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

  static String uri(Message message) {
    return requireNonNullElse(requireNonNullElse(message.param("uri"), JsonText.NULL).string(), "");
  }

  /** One session's place at the hub. */
  private final class Port implements Link.Listener {
    final Link link;
    final Map<IdKey, Route> calls = new HashMap<>();
    final Map<IdKey, JsonText> questionIds = new HashMap<>();

    Port(Link link) {
      this.link = link;
    }

    /** The server is never paused for one reader, so a reader that falls behind must go. */
    void deliver(Message message) {
      if (!link.isFull()) {
        link.send(message);
      } else if (ports.contains(this)) {
        Failure reason =
            new Failure(
                Failure.UNAVAILABLE,
                "The session fell more than %d bytes (gateway.limits.queueBytes) behind the shared server \"%s\", and has ended. Read faster."
                    .formatted(limits.queueBytes(), name));
        link.close(reason);
        onClose(reason);
      }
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
        }
      } else if (!message.is("notifications/roots/list_changed")) {
        session.send(message);
      }
      Hub.this.onDrain();
    }

    private void request(Message request) {
      if (request.is("tasks/list")) {
        refuseCall(
            request,
            Failure.FORBIDDEN,
            "The server is shared, and its list of tasks would show other clients' tasks.");
      } else if (request.is(SUBSCRIBE) && !subscriptions.add(this, uri(request))) {
        refuseCall(
            request, Failure.TOO_MANY, "The session has too many subscriptions. End some of them.");
      } else if (request.is(UNSUBSCRIBE) && !subscriptions.remove(this, uri(request))) {
        deliver(Message.result(request.id(), JsonText.EMPTY_OBJECT));
      } else {
        forward(request);
      }
    }

    private void refuseCall(Message request, int code, String why) {
      deliver(Message.error(request.id(), new Failure(code, why)));
    }

    private void forward(Message request) {
      JsonText token = request.progressToken();
      boolean mayAsk =
          !request.is(Message.INITIALIZE)
              && !request.is(Message.PING)
              && !request.method().endsWith("/list");
      Route route =
          new Route(
              nextNumber(), this, request.id().copy(), token == null ? null : token.copy(), mayAsk);
      routes.put(IdKey.of(route.number), route);
      calls.put(IdKey.of(route.id), route);
      if (mayAsk) {
        suspects.started(this);
      }
      session.request(
          request.with(token, route.number).withId(route.number),
          response -> answer(route, response));
    }

    private void answer(Route route, Message response) {
      if (routes.containsKey(IdKey.of(route.number))) {
        Failure failure = response.failure();
        finish(route, failure != null && failure.code() == Failure.TIMEOUT);
        deliver(response.withId(route.id));
      }
    }

    private void finish(Route route, boolean mayStillRun) {
      routes.remove(IdKey.of(route.number));
      calls.remove(IdKey.of(route.id));
      if (route.mayAsk) {
        suspects.ended(this, mayStillRun);
      }
    }

    @Override
    public void onDrain() {
      // Nothing waits for a port: see deliver.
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
      questionIds.forEach(
          (key, id) -> {
            if (questions.remove(key, this)) {
              refuse(id, "The client has gone.");
            }
          });
      for (String uri : subscriptions.leave(this)) {
        session.request(
            Message.call(nextNumber(), UNSUBSCRIBE, JsonText.object().put("uri", uri).build()),
            answer -> {});
      }
      session.setListening(!ports.isEmpty());
    }
  }
}
