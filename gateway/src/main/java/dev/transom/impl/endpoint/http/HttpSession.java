package dev.transom.impl.endpoint.http;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.ConcurrencyLimiter;
import dev.transom.impl.bridge.dialect.DialectDecoder;
import dev.transom.impl.bridge.protocol.BatchCollector;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.http.client.HttpLink;
import dev.transom.impl.transport.http.server.ResumableResponse;
import dev.transom.impl.transport.http.server.SessionResponses;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A Streamable HTTP client's {@link UpstreamSession}. It lives on the event loop where it began,
 * and its requests are brought there from whichever loop has their connection.
 */
final class HttpSession implements UpstreamSession.Listener {
  private static final long RETRY_MILLIS = 1000;

  final Context context;

  private final @Nullable ServerConfig config;
  private final Services services;
  private final Runnable forget;
  private final ConcurrencyLimiter.Permit seat;
  private final UpstreamSession session;
  private final SessionResponses streams;
  private final BatchCollector batches;
  private final Deque<Call> calls = new ArrayDeque<>();

  /** The requests whose bodies are left unread while the server is full. */
  private final Queue<McpHttpRequest> held = new ArrayDeque<>(0);

  /** As of its latest request. */
  private volatile Caller caller;

  private volatile boolean full;
  private volatile String revision = "";
  private boolean releasing;
  private boolean stalled;
  private boolean ended;

  private record Call(
      JsonSlice id,
      @Nullable IdKey token,
      ResumableResponse stream,
      CallRecorder.Recording record,
      Runnable onCancel) {}

  /** The catalog has no {@code config}. Throws if the caller has no room for another session. */
  HttpSession(
      McpHttpRequest first, @Nullable ServerConfig config, Upstream server, Runnable forget) {
    this.context = first.context();
    this.config = config;
    this.services = first.services();
    this.seat = services.sessions.acquire(first.caller());
    this.batches = new BatchCollector(services.limits());
    this.caller = first.caller();
    this.forget = forget;
    this.session =
        new UpstreamSession(
            context,
            server,
            services.limits(),
            ProtocolNegotiator.with(ProtocolNegotiator.GATEWAY_PARAMS),
            this);
    this.streams = new SessionResponses(context, services.limits(), this::adjust, this::stall);
    seat.evictWhenIdle(session.evictable());
  }

  static RpcException unknown() {
    return new RpcException(
        RpcException.NOT_FOUND,
        "The session has ended, or never was. Begin a new one with initialize.");
  }

  boolean speaks(String named) {
    return named.equals(revision) || McpRevision.hasSessions(named);
  }

  /**
   * Tells whether a request is from its owner, with a token that allows as much, and notes that
   * token.
   */
  boolean serves(McpHttpRequest post) {
    boolean serves =
        Objects.equals(config == null ? null : config.name(), post.name())
            && caller.isSameAs(post.caller())
            && isAllowed(post.caller());
    if (serves) {
      caller = post.caller();
    }
    return serves;
  }

  /** A catalog is made for one set of rights. */
  private boolean isAllowed(Caller who) {
    return config == null
        ? who.permissions().equals(caller.permissions())
        : services.servers.stillPermits(config, who);
  }

  void review() {
    Caller now = services.review(caller);
    if (now == null || !isAllowed(now)) {
      end(ServerRegistry.revoked());
    }
  }

  /** The id goes out with the answer, so that answer cannot turn into a stream before it comes. */
  void begin(McpHttpRequest post, RpcMessage initialize, String id) {
    adjust();
    CallRecorder.Recording record = post.begin(initialize);
    session.request(
        initialize,
        welcome -> {
          record.answered(welcome);
          if (welcome.failure() == null) {
            post.response().putHeader(HttpLink.SESSION_ID, id);
            revision = McpRevision.agreedIn(welcome);
            streams.setPriming(McpRevision.allowsEmptyEvents(revision));
          }
          streams.open(post.request(), post.takesJson(), post.takesEvents()).answer(welcome);
        });
  }

  void post(McpHttpRequest post) {
    if (full) {
      onOwnLoop(post, () -> hold(post));
    } else {
      read(post);
    }
  }

  private void hold(McpHttpRequest post) {
    if (held.size() >= services.limits().inFlight()) {
      throw RpcException.tooMany(
          "The server is not reading what it was sent (gateway.limits.queueBytes). Try again"
              + " later.",
          RETRY_MILLIS);
    }
    held.add(post);
    onDrain();
  }

  private Future<?> read(McpHttpRequest post) {
    return post.read(
        body -> {
          List<DecodeResult> batch =
              McpRevision.hasBatches(revision)
                  ? DialectDecoder.readBatch(body, services.limits())
                  : null;
          DecodeResult reading =
              batch == null ? DialectDecoder.readRpc(body, services.limits()) : null;
          if (batch != null) {
            onOwnLoop(post, () -> relayAll(post, batch));
          } else if (reading instanceof RpcMessage message) {
            RpcMessage traced = post.traced(message);
            onOwnLoop(post, () -> relay(post, traced));
          } else if (reading instanceof DecodeResult.Invalid unfit) {
            if (unfit.isResponse() && unfit.id() != null) {
              context.runOnContext(
                  v -> session.send(RpcMessage.error(unfit.id(), unfit.failure())));
            }
            post.refuse(unfit);
          }
        });
  }

  private void relay(McpHttpRequest post, RpcMessage message) {
    try {
      services.admit(post.caller(), message);
    } catch (RpcException refusal) {
      post.refuse(message, refusal);
      return;
    }
    if (message.isRequest()) {
      ResumableResponse stream = streams.open(post.request(), post.takesJson(), post.takesEvents());
      request(post, message, stream, stream::answer, stream::finish);
    } else {
      send(post, message);
      post.response().setStatusCode(202).end();
    }
    onDrain();
  }

  private void relayAll(McpHttpRequest post, List<DecodeResult> batch) {
    // A batch with nothing to answer gets no stream, but 202.
    boolean expectsAnswers =
        batch.stream().anyMatch(one -> !(one instanceof RpcMessage message) || message.isRequest());
    ResumableResponse stream =
        streams.open(post.request(), post.takesJson(), post.takesEvents() && expectsAnswers);
    batches.open(
        batch,
        message -> {
          try {
            services.admit(post.caller(), message);
          } catch (RpcException refusal) {
            services.traffic.refused(post.caller(), CallSource.HTTP, post.name(), message, refusal);
            throw refusal;
          }
          if (message.isRequest()) {
            request(
                post,
                post.traced(message),
                stream,
                batches::take,
                () -> batches.cancel(message.id()));
          } else {
            send(post, message);
          }
        },
        stream::answer);
    onDrain();
  }

  private void request(
      McpHttpRequest post,
      RpcMessage request,
      ResumableResponse stream,
      Consumer<RpcMessage> reply,
      Runnable onCancel) {
    JsonSlice token = request.progressToken();
    Call call =
        new Call(
            request.id().copy(),
            token == null ? null : IdKey.of(token.copy()),
            stream,
            post.begin(request),
            onCancel);
    calls.add(call);
    session.request(
        request,
        answer -> {
          if (calls.remove(call)) {
            reply.accept(answer);
            call.record.answered(answer);
            pauseIfFull();
          }
        });
  }

  private void send(McpHttpRequest post, RpcMessage message) {
    services.traffic.passed(post.caller(), CallSource.HTTP, post.name(), message);
    session.send(message);
    if (message.is(RpcMessage.CANCELLED)) {
      calls.stream()
          .filter(call -> call.id.equals(message.cancelledId()))
          .findFirst()
          .ifPresent(
              call -> {
                calls.remove(call);
                call.record.cancelled();
                call.onCancel.run();
              });
    }
  }

  void get(McpHttpRequest get) {
    get.request().resume();
    onOwnLoop(
        get,
        () -> {
          streams.resume(get.request());
          adjust();
        });
  }

  void delete(McpHttpRequest delete) {
    delete.request().resume();
    onOwnLoop(
        delete,
        () -> {
          end(UpstreamSession.clientLeft());
          delete.response().setStatusCode(204).end();
        });
  }

  private void onOwnLoop(McpHttpRequest post, Runnable action) {
    context.runOnContext(
        v -> {
          try {
            if (ended) {
              throw unknown();
            }
            action.run();
          } catch (RpcException refusal) {
            post.refuse(refusal);
          }
        });
  }

  void end(RpcException reason) {
    session.end(reason);
  }

  private void pauseIfFull() {
    if (streams.isFull()) {
      session.setPaused(true);
    }
  }

  private void adjust() {
    if (!ended) {
      session.setListening(true, streams.listening().isConnected());
      session.setPaused(streams.isFull());
    }
  }

  private void stall() {
    stalled = true;
    end(
        streams.isShed()
            ? MemoryReservation.limitExceeded()
            : new RpcException(
                RpcException.TIMEOUT,
                "Nothing was read for "
                    + Limits.seconds(services.limits().stall())
                    + " (gateway.limits.stallSeconds), so the session has ended."));
  }

  @Override
  public void onMessage(RpcMessage message) {
    ResumableResponse stream = streamFor(message);
    if (stream != null) {
      stream.send(message);
      pauseIfFull();
    }
  }

  /** All streams lead to the one client. This picks the one where it will best understand. */
  private @Nullable ResumableResponse streamFor(RpcMessage message) {
    JsonSlice token = message.is(RpcMessage.PROGRESS) ? message.progressToken() : null;
    Call caused =
        token == null
            ? null
            : calls.stream()
                .filter(call -> IdKey.of(token).equals(call.token))
                .findFirst()
                .orElse(null);
    if (caused != null) {
      return caused.stream.carriesEvents() ? caused.stream : null;
    }
    ResumableResponse listening = streams.listening();
    boolean unrelated =
        message.method().endsWith("/list_changed") || message.is(RpcMessage.UPDATED);
    if (listening.isConnected() && (unrelated || calls.size() != 1)) {
      return listening;
    }
    List<ResumableResponse> open =
        calls.stream().map(Call::stream).filter(ResumableResponse::carriesEvents).toList();
    // A stream with no connection may be about to be resumed.
    ResumableResponse otherwise =
        listening.isConnected() || open.isEmpty() ? listening : open.get(open.size() - 1);
    return open.stream().filter(ResumableResponse::isConnected).findFirst().orElse(otherwise);
  }

  /** Held requests are read one at a time, since each may fill the server again. */
  @Override
  public void onDrain() {
    if (!releasing && !session.writeQueueFull() && !held.isEmpty()) {
      releasing = true;
      McpHttpRequest post = held.remove();
      post.context()
          .runOnContext(v -> read(post).onComplete(done -> context.runOnContext(w -> released())));
    }
    full = session.writeQueueFull() || !held.isEmpty();
  }

  private void released() {
    releasing = false;
    onDrain();
  }

  @Override
  public void onEnd(RpcException reason) {
    ended = true;
    forget.run();
    seat.release();
    calls.forEach(call -> call.record.cancelled());
    streams.close(stalled);
    held.forEach(post -> post.refuse(unknown()));
    held.clear();
  }
}
