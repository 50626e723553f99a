package dev.transom.bridge.sdk;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Tenant;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.modelcontextprotocol.json.McpJsonMapper;
import io.modelcontextprotocol.json.TypeRef;
import io.modelcontextprotocol.spec.McpSchema;
import io.modelcontextprotocol.spec.McpServerSession;
import io.modelcontextprotocol.spec.McpServerTransport;
import io.modelcontextprotocol.spec.McpServerTransportProvider;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** The transport to build an SDK server on. Each link to it is one session of that server. */
public final class SdkServer implements McpServerTransportProvider, Server.Connector {
  private final McpJsonMapper json;
  private final Limits limits;
  private final ServerLog log;
  private final Set<McpServerSession> sessions = ConcurrentHashMap.newKeySet();
  private volatile McpServerSession.@Nullable Factory factory;

  public SdkServer(String name, McpJsonMapper json, Limits limits) {
    this.json = json;
    this.limits = limits;
    this.log = new ServerLog(name, List.of());
  }

  @Override
  public void setSessionFactory(McpServerSession.Factory factory) {
    this.factory = factory;
  }

  @Override
  public Mono<Void> notifyClients(String method, Object params) {
    return Flux.fromIterable(sessions)
        .flatMap(session -> session.sendNotification(method, params))
        .then();
  }

  @Override
  public Mono<Void> closeGracefully() {
    return Flux.fromIterable(sessions).flatMap(McpServerSession::closeGracefully).then();
  }

  @Override
  public Future<Link> connect(Context context, Tenant tenant) {
    return Future.succeededFuture(new SdkLink(context));
  }

  private final class SdkLink extends InboxLink {
    private final Context context;
    private final McpServerSession session;
    private final Map<IdKey, Disposable> running = new HashMap<>();

    SdkLink(Context context) {
      this.context = context;
      this.session =
          requireNonNull(factory, "no server was built on this transport").create(new Transport());
      sessions.add(session);
    }

    @Override
    public void send(Message message) {
      if (isClosed()) {
        return;
      }
      // The SDK does not act on a cancellation by itself.
      if (message.is(Message.CANCELLED)) {
        stop(IdKey.of(requireNonNullElse(message.param("requestId"), JsonText.NULL)));
        return;
      }
      Mono<Void> work =
          Mono.fromCallable(() -> McpSchema.deserializeJsonRpcMessage(json, message.toString()))
              .flatMap(session::handle);
      if (message.isRequest()) {
        IdKey key = IdKey.of(message.id());
        running.put(
            key,
            work.subscribeOn(Schedulers.boundedElastic())
                .subscribe(null, cause -> failed(message, cause)));
      } else {
        work.subscribe(null, cause -> log.warn("could not take a message: " + cause));
      }
    }

    private void failed(Message request, Throwable cause) {
      log.warn("could not take a request: " + cause);
      reply(
          Message.error(
              request.id(), log.failure(Failure.INVALID_REQUEST, "could not read the request.")),
          () -> {});
    }

    private void reply(Reading reading, Runnable onDelivered) {
      context.runOnContext(
          v -> {
            if (reading instanceof Message message && message.isResponse()) {
              running.remove(IdKey.of(message.id()));
            }
            deliver(reading, log);
            inTurn(onDelivered);
          });
    }

    private void stop(IdKey key) {
      requireNonNullElse(running.remove(key), Disposables.disposed()).dispose();
    }

    /** The session's limit on calls in flight bounds what the server holds. */
    @Override
    public boolean isFull() {
      return false;
    }

    @Override
    protected void release(Failure reason) {
      sessions.remove(session);
      List.copyOf(running.keySet()).forEach(this::stop);
      session.close();
    }

    private final class Transport implements McpServerTransport {
      /** Completes on delivery, so a server that waits for it is paused with the link. */
      @Override
      public Mono<Void> sendMessage(McpSchema.JSONRPCMessage message) {
        return Mono.fromCallable(
                () -> Message.read(JsonText.of(json.writeValueAsBytes(message)), limits))
            .flatMap(reading -> Mono.create(sink -> reply(reading, sink::success)));
      }

      @Override
      public <T> T unmarshalFrom(Object data, TypeRef<T> type) {
        return json.convertValue(data, type);
      }

      @Override
      public Mono<Void> closeGracefully() {
        return Mono.fromRunnable(
            () -> context.runOnContext(v -> end(log.failure(Failure.BAD_GATEWAY, "has closed."))));
      }
    }
  }
}
