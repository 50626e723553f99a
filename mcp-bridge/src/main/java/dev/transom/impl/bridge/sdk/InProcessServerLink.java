package dev.transom.impl.bridge.sdk;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.modelcontextprotocol.json.McpJsonMapper;
import io.modelcontextprotocol.json.TypeRef;
import io.modelcontextprotocol.spec.McpSchema;
import io.modelcontextprotocol.spec.McpServerSession;
import io.modelcontextprotocol.spec.McpServerTransport;
import io.modelcontextprotocol.spec.McpTransportSessionClosedException;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** A link to one session of an SDK server, whose code runs anywhere but on the event loop. */
final class InProcessServerLink extends AbstractLink {
  private final McpJsonMapper json;
  private final Limits limits;
  private final UpstreamLog log;
  private final SerialExecutor executor;
  private final McpServerSession session;
  private final Map<IdKey, Disposable> running = new HashMap<>();
  private final Sinks.Empty<Void> released = Sinks.empty();

  InProcessServerLink(
      Context context,
      McpServerSession.Factory factory,
      McpJsonMapper json,
      Limits limits,
      UpstreamLog log) {
    this.json = json;
    this.limits = limits;
    this.log = log;
    this.executor = new SerialExecutor(context, limits, this::notifyDrain, this::stalled);
    this.session = factory.create(new Transport());
  }

  McpServerSession session() {
    return session;
  }

  /** Completes when the link has ended, whichever side ended it. */
  Mono<Void> released() {
    return released.asMono();
  }

  @Override
  public void send(RpcMessage message) {
    if (isClosed()) {
      return;
    }
    if (message.isRequest()) {
      start(message);
    } else if (message.is(RpcMessage.CANCELLED)) {
      // The SDK does not act on a cancellation by itself.
      stop(IdKey.of(message.cancelledId()));
    } else {
      executor.deliver(message, () -> handling(message).subscribe());
    }
  }

  /** Starts a request in its turn, but on another thread, so that it does not block the next. */
  private void start(RpcMessage request) {
    Disposable.Swap call = Disposables.swap();
    running.put(IdKey.of(request.id()), call);
    Mono<Void> work =
        handling(request)
            .doOnTerminate(() -> executor.runOnEventLoop(() -> failIfUnanswered(request, call)))
            .subscribeOn(Schedulers.boundedElastic());
    executor.deliver(request, () -> call.update(work.subscribe()));
  }

  private Mono<Void> handling(RpcMessage message) {
    return Mono.fromCallable(() -> McpSchema.deserializeJsonRpcMessage(json, message.toString()))
        .flatMap(session::handle)
        .doOnError(cause -> log.warn("could not handle a message: " + cause))
        .onErrorComplete();
  }

  /** Answers for a handler that returned null or an empty Mono, where the SDK sends nothing. */
  private void failIfUnanswered(RpcMessage request, Disposable call) {
    if (running.remove(IdKey.of(request.id()), call)) {
      String what =
          "gave no answer: its handler returned nothing, or the SDK could not convert the request"
              + " or the result.";
      deliver(request.errorResponse(log.errors().failure(RpcException.BAD_GATEWAY, what)));
    }
  }

  private void stop(IdKey key) {
    Disposable call = running.remove(key);
    if (call != null) {
      executor.execute(call::dispose);
    }
  }

  private void fromServer(DecodeResult decoded, Runnable onDelivered) {
    if (decoded instanceof RpcMessage message && message.isResponse()) {
      running.remove(IdKey.of(message.id()));
    }
    deliver(decoded, log);
    enqueue(() -> executor.execute(onDelivered));
  }

  private void stalled() {
    String what = "has taken no message for " + Limits.seconds(limits.stall()) + ".";
    log.warn(what + " An asynchronous handler must not block.");
    end(log.errors().failure(RpcException.TIMEOUT, what));
  }

  @Override
  public boolean writeQueueFull() {
    return executor.isFull();
  }

  @Override
  protected void release(RpcException reason) {
    executor.stop();
    List.copyOf(running.keySet()).forEach(this::stop);
    executor.execute(released::tryEmitEmpty);
    executor.execute(session::close);
  }

  private final class Transport implements McpServerTransport {
    /**
     * Completes on delivery, so a server that waits for it is paused with the link. The link's end
     * lets the server go on, and fails a request that it has yet to deliver.
     */
    @Override
    public Mono<Void> sendMessage(McpSchema.JSONRPCMessage message) {
      Mono<Void> delivered =
          Mono.fromCallable(
                  () -> RpcMessage.read(JsonSlice.of(json.writeValueAsBytes(message)), limits))
              .flatMap(
                  decoded ->
                      Mono.create(
                          sink ->
                              executor.runOnEventLoop(() -> fromServer(decoded, sink::success))));
      return Mono.firstWithSignal(
          message instanceof McpSchema.JSONRPCRequest
              ? released().then(Mono.error(McpTransportSessionClosedException::new))
              : released(),
          delivered);
    }

    @Override
    public <T> T unmarshalFrom(Object data, TypeRef<T> type) {
      return json.convertValue(data, type);
    }

    @Override
    public Mono<Void> closeGracefully() {
      RpcException closed = log.errors().failure(RpcException.BAD_GATEWAY, "has closed.");
      return Mono.fromRunnable(() -> executor.runOnEventLoop(() -> end(closed)));
    }
  }
}
