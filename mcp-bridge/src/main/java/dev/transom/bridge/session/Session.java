package dev.transom.bridge.session;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Joins one client to one server's link, on one event loop.
 *
 * <p>A request is entered in {@link Calls}, waits its turn in the {@link Outbox} and goes to the
 * link. Its answer goes to the callback that came with it. A server's own requests take the same
 * way back, through a second table. When the session ends, all that is open fails with the reason.
 */
public final class Session {

  private static final long RETRY_MILLIS = 100;

  /** The client's side of a session. */
  public interface Client {
    /** Takes a notification or a request of the server, while the session is listened to. */
    void onMessage(Message message);

    /** The session may have room again. */
    void onDrain();

    /** Every call has had its answer. Nothing follows. */
    void onEnd(Failure reason);
  }

  /**
   * Whether a tool's arguments are checked. The dialects differ in their code for an unknown tool.
   */
  private enum Check {
    NONE,
    AS_MCP,
    AS_PARLEY
  }

  private final Context context;
  private final Server server;
  private final Limits limits;
  private final Client client;

  /** What is kept of messages that have gone on: the greeting, and the ids of open calls. */
  private final Account kept;

  private final Calls calls;
  private final Calls questions;
  private final Outbox outbox;
  private final Protocol protocol;
  private final ToolCatalog catalog;
  private final Idleness idleness;
  private final Promise<Link> connected = Promise.promise();
  private @Nullable Link link;
  private @Nullable Failure ending;
  private boolean connecting;
  private boolean listening;
  private boolean hasStream;
  private boolean paused;
  private boolean held;
  private int ownCalls;
  private int greetingSize;

  /** Makes a session, which connects when it is given its first message. */
  public Session(
      Context context,
      Server server,
      Limits limits,
      Function<Protocol.Host, Protocol> protocol,
      Client client) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.client = client;
    this.kept = new Account(context, limits, () -> end(Account.noRoom()));
    this.calls =
        new Calls(
            context.owner(), limits, kept, "The server \"" + server.name() + "\"", this::toServer);
    this.questions = new Calls(context.owner(), limits, kept, "The client", client::onMessage);
    this.outbox =
        new Outbox(new Account(context, limits, () -> end(Account.noRoom())), client::onDrain);
    Protocol.Host host = new Host();
    this.catalog = new ToolCatalog(host);
    this.idleness = new Idleness(context, server, limits.idle(), this::end);
    this.protocol = protocol.apply(host);
  }

  /** Returns the reason for a session that its client ends. */
  public static Failure clientLeft() {
    return new Failure(Failure.UNAVAILABLE, "The client has ended the session.");
  }

  /** Relays a request. {@code reply} gets exactly one response, unless the client cancels. */
  public void request(Message request, Consumer<Message> reply) {
    submit(
        request, server.sharing() == Server.Sharing.PUBLISHED ? Check.AS_MCP : Check.NONE, reply);
  }

  /** Like {@link #request}, but a tool's arguments must match its schema. */
  public void checkedRequest(Message request, Consumer<Message> reply) {
    submit(request, Check.AS_PARLEY, reply);
  }

  private void submit(Message request, Check check, Consumer<Message> reply) {
    Failure refusal = refusal(request);
    if (refusal != null) {
      reply.accept(Message.error(request.id(), refusal));
    } else if (request.is(Message.INITIALIZE)) {
      kept.add(Math.max(0, request.size() - greetingSize));
      greetingSize = Math.max(greetingSize, request.size());
      outbox.<Message>add(
          request,
          () -> protocol.initialize(request),
          welcome -> reply.accept(welcome.result().withId(request.id())));
    } else {
      boolean listsTools = request.is(Message.LIST_TOOLS);
      Calls.Call call =
          calls.add(
              request,
              protocol.isTimed(request),
              response -> {
                reply.accept(listsTools ? server.tools().apply(response) : response);
                touch();
              });
      outbox.add(
          request,
          () -> calls.isOpen(call) ? readyFor(request, check) : Future.succeededFuture(),
          ready -> {
            if (ready.succeeded()) {
              calls.send(call, request);
            } else {
              calls.fail(call, Failure.of(ready.cause()));
            }
          });
    }
    touch();
  }

  private @Nullable Failure refusal(Message request) {
    if (ending != null) {
      return ending;
    } else if (isForbidden(request)) {
      return server.failure(
          Failure.FORBIDDEN, "does not offer this tool through the gateway. See tools/list.");
    } else if (calls.size() - ownCalls >= limits.inFlight()) {
      return tooManyCalls();
    }
    return null;
  }

  private boolean isForbidden(Message message) {
    return message.is(Message.CALL_TOOL) && !server.tools().permits(message.toolName());
  }

  private Failure tooManyCalls() {
    return Failure.tooMany(
        "The session already has %d calls in flight (gateway.limits.inFlight). Wait for an answer."
            .formatted(limits.inFlight()),
        RETRY_MILLIS);
  }

  private Future<?> readyFor(Message request, Check check) {
    Future<?> ready = protocol.readyFor(request);
    if (check == Check.NONE || !request.is(Message.CALL_TOOL)) {
      return ready;
    }
    JsonText arguments = requireNonNullElse(request.param("arguments"), JsonText.EMPTY_OBJECT);
    return ready
        .compose(
            welcome ->
                catalog.find(
                    requireNonNullElse(request.toolName(), ""),
                    check == Check.AS_MCP ? Failure.INVALID_PARAMS : Failure.METHOD_NOT_FOUND))
        .compose(schema -> schema.check(context, arguments));
  }

  /** Relays a notification, or a response to a request of the server. */
  public void send(Message message) {
    if (ending != null || isForbidden(message)) {
      return;
    }
    if (message.isResponse()) {
      questions.answer(message);
    } else if (message.is(Message.CANCELLED)) {
      calls.cancel(message);
    } else {
      if (message.is(Message.PROGRESS)) {
        questions.progress(message);
      }
      outbox.add(message, () -> protocol.readyFor(message), ready -> toServer(message));
    }
    touch();
  }

  /** Returns the names of the tools that may be called, from every page of the server's list. */
  public Future<List<String>> toolNames() {
    return protocol
        .ready()
        .compose(welcome -> catalog.refresh())
        .map(tools -> tools.keySet().stream().filter(server.tools()::permits).toList());
  }

  /** Keeps a late answer to a question of the client's previous session from meeting a new one. */
  public void follow(Session previous) {
    questions.follow(previous.questions);
  }

  /** Greets the server in the gateway's name, before any client can in its own. */
  public void greet() {
    protocol.ready();
  }

  /** Forgets the tools' schemas, for a server that does not announce a change. */
  public void forgetTools() {
    catalog.forget();
  }

  /** From now on, the time that a question is open does not count against the calls. */
  public void waitForQuestions() {
    calls.excuseWhile(() -> questions.size() > 0);
  }

  /** Says whether the session is in use though it has no call, so that it does not end as idle. */
  public void setHeld(boolean held) {
    this.held = held;
    touch();
  }

  /**
   * Says whether the client takes the server's notifications and requests, on a stream of its own.
   */
  public void setListening(boolean listening) {
    setListening(listening, listening);
  }

  /** A client with no stream hears what comes during its calls, and may be evicted between them. */
  public void setListening(boolean listening, boolean hasStream) {
    this.listening = listening;
    this.hasStream = hasStream;
    if (!listening) {
      questions.failAll(notListening());
    }
    touch();
  }

  public Tenant tenant() {
    return idleness;
  }

  public boolean isFull() {
    return outbox.bytes() >= limits.queueBytes() || (link != null && link.isFull());
  }

  /** Stops or resumes what comes from the server, for a client that reads slowly. */
  public void setPaused(boolean paused) {
    this.paused = paused;
    if (link != null) {
      link.setPaused(paused);
    }
  }

  public void end(Failure reason) {
    if (ending != null) {
      return;
    }
    ending = reason;
    if (connecting) {
      server.sessions().accept(-1);
    }
    kept.close();
    idleness.stop();
    protocol.stop();
    if (link != null) {
      link.close(reason);
      link = null;
    }
    calls.failAll(reason);
    questions.withdrawAll(reason);
    connected.tryFail(reason);
    client.onEnd(reason);
  }

  private void toServer(Message message) {
    protocol.toServer(message);
  }

  private void attach(Link opened) {
    if (ending != null) {
      opened.close(ending);
      return;
    }
    link = opened;
    opened.open(new FromServer());
    opened.setPaused(paused);
    connected.tryComplete(opened);
  }

  private void question(Message request) {
    if (listening && questions.size() < limits.inFlight()) {
      questions.send(questions.add(request, true, this::answerQuestion), request);
    } else if (link != null && !link.isFull()) {
      toServer(
          request.is(Message.PING)
              ? Message.result(request.id(), JsonText.EMPTY_OBJECT)
              : Message.error(request.id(), listening ? tooManyCalls() : notListening()));
    }
  }

  private void answerQuestion(Message response) {
    calls.endExcuse();
    toServer(response);
  }

  private static Failure notListening() {
    return new Failure(
        Failure.METHOD_NOT_FOUND,
        "The client does not listen for requests: it has not registered on the server's address.");
  }

  private void notification(Message message) {
    if (message.is(Message.CANCELLED)) {
      calls.endExcuse();
      questions.cancel(message);
      return;
    }
    if (message.is(Message.PROGRESS)) {
      calls.progress(message);
    } else if (message.is("notifications/tools/list_changed")) {
      catalog.forget();
    }
    if (listening) {
      client.onMessage(message);
    }
  }

  private void touch() {
    idleness.touch(held || calls.size() > 0, hasStream);
  }

  private final class Host implements Protocol.Host {
    @Override
    public Context context() {
      return context;
    }

    @Override
    public Server server() {
      return server;
    }

    @Override
    public Limits limits() {
      return limits;
    }

    @Override
    public Future<Link> connect() {
      if (!connecting && ending == null) {
        connecting = true;
        server.sessions().accept(1);
        server
            .connector()
            .connect(context, idleness)
            .onComplete(Session.this::attach, cause -> end(Failure.of(cause)));
      }
      return connected.future();
    }

    @Override
    public Future<Message> ask(String method, JsonText params) {
      return ask(Message.call(calls.freshId(), method, params));
    }

    @Override
    public Future<Message> ask(Message request) {
      if (ending != null) {
        return Future.succeededFuture(Message.error(request.id(), ending));
      }
      Promise<Message> answer = Promise.promise();
      ownCalls++;
      Calls.Call call =
          calls.add(
              request,
              true,
              response -> {
                ownCalls--;
                answer.complete(response);
                touch();
              });
      connect().onSuccess(ready -> calls.send(call, request));
      return answer.future();
    }

    @Override
    public void write(Message message) {
      if (link != null) {
        link.send(message);
      }
    }

    @Override
    public void receive(Message message) {
      if (message.isResponse()) {
        calls.answer(message);
      } else if (message.isRequest()) {
        question(message);
      } else {
        notification(message);
      }
    }

    @Override
    public void end(Failure reason) {
      Session.this.end(reason);
    }
  }

  private final class FromServer implements Link.Listener {
    @Override
    public void onMessage(Message message) {
      protocol.fromServer(message);
      // A server that talks to nobody does not keep its session alive.
      if (hasStream) {
        touch();
      }
    }

    @Override
    public void onDrain() {
      client.onDrain();
    }

    @Override
    public void onClose(Failure reason) {
      end(reason);
    }
  }
}
