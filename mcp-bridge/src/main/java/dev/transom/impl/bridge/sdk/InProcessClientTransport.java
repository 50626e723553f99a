package dev.transom.impl.bridge.sdk;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.modelcontextprotocol.json.McpJsonMapper;
import io.modelcontextprotocol.json.TypeRef;
import io.modelcontextprotocol.spec.McpClientTransport;
import io.modelcontextprotocol.spec.McpError;
import io.modelcontextprotocol.spec.McpSchema;
import io.modelcontextprotocol.spec.McpSchema.JSONRPCMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * The transport to build an SDK client on, for any thread. It leads to a session on an event loop,
 * and all that comes back passes a {@link SerialExecutor}, which pauses the server when it is full.
 */
public final class InProcessClientTransport implements McpClientTransport {
  private static final Logger LOG = LoggerFactory.getLogger(InProcessClientTransport.class);

  private final McpJsonMapper json;
  private final Limits limits;
  private final SerialExecutor lane;
  private final RenewingSession session;
  private final AtomicReference<@Nullable RpcException> ending = new AtomicReference<>();
  private final Promise<Void> ended = Promise.promise();
  private volatile Function<Mono<JSONRPCMessage>, Mono<JSONRPCMessage>> client =
      Function.identity();

  /**
   * {@code server} is asked on the event loop, and throws a {@link RpcException} if there is none.
   */
  public InProcessClientTransport(
      Context context, Supplier<Upstream> server, McpJsonMapper json, Limits limits) {
    this.json = json;
    this.limits = limits;
    this.lane = new SerialExecutor(context, limits, this::drained, this::stalled);
    this.session = new RenewingSession(context, server, limits, this::fromServer);
  }

  /** The SDK calls this anew for each attempt to initialize. */
  @Override
  public Mono<Void> connect(Function<Mono<JSONRPCMessage>, Mono<JSONRPCMessage>> handler) {
    return Mono.fromRunnable(() -> client = handler);
  }

  /** Completes when the session has room for the next message. */
  @Override
  public Mono<Void> sendMessage(JSONRPCMessage message) {
    return Mono.fromCallable(() -> read(message))
        .flatMap(checked -> Mono.<Void>create(sink -> send(checked, sink)))
        .onErrorMap(
            RpcException.class,
            failure -> McpError.builder(failure.code()).message(failure.getMessage()).build());
  }

  /** An answer that cannot be relayed becomes an error, as the server is waiting for it. */
  private RpcMessage read(JSONRPCMessage message) throws IOException {
    DecodeResult reading = RpcMessage.read(JsonSlice.of(json.writeValueAsBytes(message)), limits);
    if (reading instanceof DecodeResult.Invalid unfit) {
      if (!unfit.isResponse()) {
        throw unfit.failure();
      }
      return RpcMessage.error(unfit.id(), unfit.failure());
    }
    return (RpcMessage) reading;
  }

  private void send(RpcMessage message, MonoSink<Void> sent) {
    Runnable relay =
        () -> {
          RpcException reason = ending.get();
          if (reason == null) {
            session.send(message, () -> lane.execute(sent::success));
          } else {
            lane.execute(() -> sent.error(reason));
          }
        };
    if (ending.get() != null || !lane.toLoop(relay)) {
      sent.error(requireNonNullElse(ending.get(), UpstreamSession.clientLeft()));
    }
  }

  private void fromServer(RpcMessage message) {
    lane.carry(message, () -> deliver(message));
    if (lane.isFull()) {
      session.setPaused(true);
    }
  }

  private void deliver(RpcMessage message) {
    try {
      client
          .apply(Mono.just(McpSchema.deserializeJsonRpcMessage(json, message.toString())))
          .subscribe(null, cause -> LOG.warn("The SDK's client failed on a message.", cause));
    } catch (IOException | IllegalArgumentException e) {
      LOG.warn("The SDK cannot read a server's message.", e);
      unreadable(message);
    }
  }

  /** Whoever waits for an answer gets one. */
  private void unreadable(RpcMessage message) {
    RpcException failure =
        new RpcException(
            RpcException.BAD_GATEWAY,
            "The Java SDK cannot read the server's message. The gateway's log has the cause.");
    if (message.isResponse()) {
      deliver(RpcMessage.error(message.id(), failure));
    } else if (message.isRequest()) {
      lane.toLoop(() -> session.send(RpcMessage.error(message.id(), failure), () -> {}));
    }
  }

  private void drained() {
    session.setPaused(false);
  }

  private void stalled() {
    session.end(
        new RpcException(
            RpcException.TIMEOUT,
            "The client has taken no message for %s. An asynchronous handler must not block."
                .formatted(Limits.seconds(limits.stall()))));
  }

  @Override
  public <T> T unmarshalFrom(Object data, TypeRef<T> type) {
    return json.convertValue(data, type);
  }

  /** The SDK has failed its open calls by now, and would complain of answers to them. */
  @Override
  public Mono<Void> closeGracefully() {
    return Mono.fromRunnable(
        () -> {
          client = Function.identity();
          end(UpstreamSession.clientLeft());
        });
  }

  /** Fails the open calls and all later ones. Only the first reason counts. */
  public void end(RpcException reason) {
    if (ending.compareAndSet(null, reason)) {
      lane.toLoop(
          () -> {
            session.end(reason);
            lane.stop();
            ended.complete();
          });
    }
  }

  /** Completes when the transport has ended for good, and its session with it. */
  public Future<Void> ended() {
    return ended.future();
  }
}
