package dev.transom.bridge.sdk;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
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
 * and all that comes back passes a {@link Lane}, which pauses the server when it is full.
 */
public final class SdkClient implements McpClientTransport {
  private static final Logger LOG = LoggerFactory.getLogger(SdkClient.class);

  private final McpJsonMapper json;
  private final Limits limits;
  private final Lane lane;
  private final RenewingSession session;
  private final AtomicReference<@Nullable Failure> ending = new AtomicReference<>();
  private final Promise<Void> ended = Promise.promise();
  private volatile Function<Mono<JSONRPCMessage>, Mono<JSONRPCMessage>> client =
      Function.identity();

  /** {@code server} is asked on the event loop, and throws a {@link Failure} if there is none. */
  public SdkClient(Context context, Supplier<Server> server, McpJsonMapper json, Limits limits) {
    this.json = json;
    this.limits = limits;
    this.lane = new Lane(context, limits, this::drained, this::stalled);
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
            Failure.class,
            failure -> McpError.builder(failure.code()).message(failure.getMessage()).build());
  }

  /** An answer that cannot be relayed becomes an error, as the server is waiting for it. */
  private Message read(JSONRPCMessage message) throws IOException {
    Reading reading = Message.read(JsonText.of(json.writeValueAsBytes(message)), limits);
    if (reading instanceof Reading.Unfit unfit) {
      if (!unfit.isResponse()) {
        throw unfit.failure();
      }
      return Message.error(unfit.id(), unfit.failure());
    }
    return (Message) reading;
  }

  private void send(Message message, MonoSink<Void> sent) {
    Runnable relay =
        () -> {
          Failure reason = ending.get();
          if (reason == null) {
            session.send(message, () -> lane.execute(sent::success));
          } else {
            lane.execute(() -> sent.error(reason));
          }
        };
    if (ending.get() != null || !lane.toLoop(relay)) {
      sent.error(requireNonNullElse(ending.get(), Session.clientLeft()));
    }
  }

  private void fromServer(Message message) {
    lane.carry(message, () -> deliver(message));
    if (lane.isFull()) {
      session.setPaused(true);
    }
  }

  private void deliver(Message message) {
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
  private void unreadable(Message message) {
    Failure failure =
        new Failure(
            Failure.BAD_GATEWAY,
            "The Java SDK cannot read the server's message. The gateway's log has the cause.");
    if (message.isResponse()) {
      deliver(Message.error(message.id(), failure));
    } else if (message.isRequest()) {
      lane.toLoop(() -> session.send(Message.error(message.id(), failure), () -> {}));
    }
  }

  private void drained() {
    session.setPaused(false);
  }

  private void stalled() {
    session.end(
        new Failure(
            Failure.TIMEOUT,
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
          end(Session.clientLeft());
        });
  }

  /** Fails the open calls and all later ones. Only the first reason counts. */
  public void end(Failure reason) {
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
