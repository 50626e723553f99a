package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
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
 * <p>A request is entered in {@link PendingRequests}, waits its turn in the {@link
 * OrderedSendQueue} and goes to the link. Its answer goes to the callback that came with it. A
 * server's own requests take the same way back, through a second table. When the session ends, all
 * that is open fails with the reason.
 */
public final class UpstreamSession {

  private static final long RETRY_MILLIS = 100;

  /** The client's side of a session. */
  public interface Listener {
    /** Takes a notification or a request of the server, while the session is listened to. */
    void onMessage(RpcMessage message);

    /** The session may have room again. */
    void onDrain();

    /** Every call has had its answer. Nothing follows. */
    void onEnd(RpcException reason);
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
  private final Upstream server;
  private final Limits limits;
  private final Listener client;

  /** What is kept of messages that have gone on: the greeting, and the ids of open calls. */
  private final MemoryReservation kept;

  private final PendingRequests calls;
  private final PendingRequests questions;
  private final OrderedSendQueue outbox;
  private final ProtocolAdapter protocol;
  private final ToolSchemaCache catalog;
  private final IdleTimeout idleness;
  private final Promise<Link> connected = Promise.promise();
  private @Nullable Link link;
  private @Nullable RpcException ending;
  private boolean connecting;
  private boolean listening;
  private boolean hasStream;
  private boolean paused;
  private boolean held;
  private int ownCalls;
  private int greetingSize;

  /** Makes a session, which connects when it is given its first message. */
  public UpstreamSession(
      Context context,
      Upstream server,
      Limits limits,
      Function<ProtocolAdapter.Host, ProtocolAdapter> protocol,
      Listener client) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.client = client;
    this.kept =
        new MemoryReservation(context, limits, () -> end(MemoryReservation.limitExceeded()));
    this.calls =
        new PendingRequests(
            context.owner(), limits, kept, "The server \"" + server.name() + "\"", this::toServer);
    this.questions =
        new PendingRequests(context.owner(), limits, kept, "The client", client::onMessage);
    this.outbox =
        new OrderedSendQueue(
            new MemoryReservation(context, limits, () -> end(MemoryReservation.limitExceeded())),
            client::onDrain);
    ProtocolAdapter.Host host = new Host();
    this.catalog = new ToolSchemaCache(host);
    this.idleness = new IdleTimeout(context, server, limits.idle(), this::end);
    this.protocol = protocol.apply(host);
  }

  /** Returns the reason for a session that its client ends. */
  public static RpcException clientLeft() {
    return new RpcException(RpcException.UNAVAILABLE, "The client has ended the session.");
  }

  /** Relays a request. {@code reply} gets exactly one response, unless the client cancels. */
  public void request(RpcMessage request, Consumer<RpcMessage> reply) {
    submit(
        request, server.sharing() == Upstream.Sharing.PUBLISHED ? Check.AS_MCP : Check.NONE, reply);
  }

  /** Like {@link #request}, but a tool's arguments must match its schema. */
  public void checkedRequest(RpcMessage request, Consumer<RpcMessage> reply) {
    submit(request, Check.AS_PARLEY, reply);
  }

  private void submit(RpcMessage request, Check check, Consumer<RpcMessage> reply) {
    RpcException refusal = refusal(request);
    if (refusal != null) {
      reply.accept(RpcMessage.error(request.id(), refusal));
    } else if (request.is(RpcMessage.INITIALIZE)) {
      kept.add(Math.max(0, request.size() - greetingSize));
      greetingSize = Math.max(greetingSize, request.size());
      outbox.<RpcMessage>add(
          request,
          () -> protocol.initialize(request),
          welcome -> reply.accept(welcome.result().withId(request.id())));
    } else {
      boolean listsTools = request.is(RpcMessage.LIST_TOOLS);
      PendingRequests.Entry call =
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
              calls.fail(call, RpcException.of(ready.cause()));
            }
          });
    }
    touch();
  }

  private @Nullable RpcException refusal(RpcMessage request) {
    if (ending != null) {
      return ending;
    } else if (isForbidden(request)) {
      return server.failure(
          RpcException.FORBIDDEN, "does not offer this tool through the gateway. See tools/list.");
    } else if (calls.size() - ownCalls >= limits.inFlight()) {
      return tooManyCalls();
    }
    return null;
  }

  private boolean isForbidden(RpcMessage message) {
    return message.is(RpcMessage.CALL_TOOL) && !server.tools().permits(message.toolName());
  }

  private RpcException tooManyCalls() {
    return RpcException.tooMany(
        "The session already has %d calls in flight (gateway.limits.inFlight). Wait for an answer."
            .formatted(limits.inFlight()),
        RETRY_MILLIS);
  }

  private Future<?> readyFor(RpcMessage request, Check check) {
    Future<?> ready = protocol.readyFor(request);
    if (check == Check.NONE || !request.is(RpcMessage.CALL_TOOL)) {
      return ready;
    }
    JsonSlice arguments = requireNonNullElse(request.param("arguments"), JsonSlice.EMPTY_OBJECT);
    return ready
        .compose(
            welcome ->
                catalog.find(
                    requireNonNullElse(request.toolName(), ""),
                    check == Check.AS_MCP
                        ? RpcException.INVALID_PARAMS
                        : RpcException.METHOD_NOT_FOUND))
        .compose(schema -> schema.check(context, arguments));
  }

  /** Relays a notification, or a response to a request of the server. */
  public void send(RpcMessage message) {
    if (ending != null || isForbidden(message)) {
      return;
    }
    if (message.isResponse()) {
      questions.answer(message);
    } else if (message.is(RpcMessage.CANCELLED)) {
      calls.cancel(message);
    } else {
      if (message.is(RpcMessage.PROGRESS)) {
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
  public void continueFrom(UpstreamSession previous) {
    questions.follow(previous.questions);
  }

  /** Greets the server in the gateway's name, before any client can in its own. */
  public void initialize() {
    protocol.ready();
  }

  /** Forgets the tools' schemas, for a server that does not announce a change. */
  public void forgetTools() {
    catalog.forget();
  }

  /** From now on, the time that a question is open does not count against the calls. */
  public void pauseTimeoutsDuringServerRequests() {
    calls.excuseWhile(() -> questions.size() > 0);
  }

  /** Keeps the session from ending by itself when it is idle. It can still be evicted. */
  public void disableIdleTimeout() {
    idleness.stop();
  }

  /** Says whether the session is in use though it has no call, so that it does not end as idle. */
  public void setInUse(boolean held) {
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

  public Evictable evictable() {
    return idleness;
  }

  public boolean writeQueueFull() {
    return outbox.bytes() >= limits.queueBytes() || (link != null && link.writeQueueFull());
  }

  /** Stops or resumes what comes from the server, for a client that reads slowly. */
  public void setPaused(boolean paused) {
    this.paused = paused;
    if (link != null) {
      link.setPaused(paused);
    }
  }

  public void end(RpcException reason) {
    if (ending != null) {
      return;
    }
    ending = reason;
    if (connecting) {
      server.sessionCounter().accept(-1);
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

  private void toServer(RpcMessage message) {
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

  private void question(RpcMessage request) {
    if (listening && questions.size() < limits.inFlight()) {
      questions.send(questions.add(request, true, this::answerQuestion), request);
    } else if (link != null && !link.writeQueueFull()) {
      toServer(
          request.is(RpcMessage.PING)
              ? RpcMessage.result(request.id(), JsonSlice.EMPTY_OBJECT)
              : RpcMessage.error(request.id(), listening ? tooManyCalls() : notListening()));
    }
  }

  private void answerQuestion(RpcMessage response) {
    calls.endExcuse();
    toServer(response);
  }

  private static RpcException notListening() {
    return new RpcException(
        RpcException.METHOD_NOT_FOUND,
        "The client does not listen for requests: it has not registered on the server's address.");
  }

  private void notification(RpcMessage message) {
    if (message.is(RpcMessage.CANCELLED)) {
      calls.endExcuse();
      questions.cancel(message);
      return;
    }
    if (message.is(RpcMessage.PROGRESS)) {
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

  private final class Host implements ProtocolAdapter.Host {
    @Override
    public Context context() {
      return context;
    }

    @Override
    public Upstream server() {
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
        server.sessionCounter().accept(1);
        server
            .connector()
            .connect(context, idleness)
            .onComplete(UpstreamSession.this::attach, cause -> end(RpcException.of(cause)));
      }
      return connected.future();
    }

    @Override
    public Future<RpcMessage> request(String method, JsonSlice params) {
      return request(RpcMessage.call(calls.freshId(), method, params));
    }

    @Override
    public Future<RpcMessage> request(RpcMessage request) {
      if (ending != null) {
        return Future.succeededFuture(RpcMessage.error(request.id(), ending));
      }
      Promise<RpcMessage> answer = Promise.promise();
      ownCalls++;
      PendingRequests.Entry call =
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
    public void write(RpcMessage message) {
      if (link != null) {
        link.send(message);
      }
    }

    @Override
    public void receive(RpcMessage message) {
      if (message.isResponse()) {
        calls.answer(message);
      } else if (message.isRequest()) {
        question(message);
      } else {
        notification(message);
      }
    }

    @Override
    public void end(RpcException reason) {
      UpstreamSession.this.end(reason);
    }
  }

  private final class FromServer implements Link.Listener {
    @Override
    public void onMessage(RpcMessage message) {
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
    public void onClose(RpcException reason) {
      end(reason);
    }
  }
}
