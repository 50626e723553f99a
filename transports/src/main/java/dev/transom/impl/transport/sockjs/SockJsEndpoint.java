package dev.transom.impl.transport.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.http.server.CorsHandler;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The routes of a SockJS server: WebSocket (framed and raw), xhr-streaming and xhr-polling. The
 * transports that hide a page's origin do not exist here. Whoever mounts it checks the origin.
 *
 * <p>Vert.x's own {@code SockJSHandler} cannot pause a peer on the transports that browsers use,
 * nor close one with a status code, and the gateway's limits need both.
 */
public final class SockJsEndpoint {
  /** The most that is taken in one frame or {@code xhr_send}. No browser has a longer string. */
  public static final int MAX_SEND_BYTES = 1 << 30;

  /** Receives the new sockets. */
  public interface Acceptor {
    /** Takes a new socket and the request that opened it, and returns its listener. */
    FrameTransport.Listener accept(SockJsConnection socket, RoutingContext request);

    /** Returns what must be equal in all requests of one xhr session. */
    Object owner(RoutingContext request);
  }

  private final Supplier<Limits> limits;
  private final ConcurrentMap<String, XhrTransport> sessions = new ConcurrentHashMap<>();

  public SockJsEndpoint(Supplier<Limits> limits) {
    this.limits = limits;
  }

  /** Sets what an HTTP server needs for this endpoint. */
  public static HttpServerOptions configure(HttpServerOptions options) {
    // A compressed frame has no size that could be checked before it is inflated.
    return options
        .setPerFrameWebSocketCompressionSupported(false)
        .setPerMessageWebSocketCompressionSupported(false);
  }

  /** Returns the routes for one event loop. The routers of all loops share the xhr sessions. */
  public Router router(Context context, Acceptor acceptor) {
    Router router = Router.router(context.owner());
    router.route().handler(CorsHandler.SOCKJS);
    router.get("/").handler(request -> reply(request, "text/plain", "Welcome to SockJS!\n"));
    router.get("/info").handler(SockJsEndpoint::info);
    router.get("/websocket").handler(request -> upgrade(context, acceptor, request, false));
    router
        .get("/:server/:session/websocket")
        .handler(request -> upgrade(context, acceptor, request, true));
    router
        .post("/:server/:session/xhr")
        .handler(request -> receive(context, acceptor, request, false));
    router
        .post("/:server/:session/xhr_streaming")
        .handler(request -> receive(context, acceptor, request, true));
    router.post("/:server/:session/xhr_send").handler(request -> send(acceptor, request));
    return router;
  }

  private static void info(RoutingContext request) {
    JsonSlice info =
        JsonSlice.object()
            .put("websocket", true)
            .put("cookie_needed", false)
            .put("origins", JsonSlice.of("[\"*:*\"]"))
            .put("entropy", Integer.toUnsignedLong(ThreadLocalRandom.current().nextInt()))
            .build();
    reply(request, "application/json", info.toString());
  }

  private static void reply(RoutingContext request, String type, String body) {
    request.response().putHeader("Content-Type", type + "; charset=UTF-8").end(body);
  }

  private void upgrade(Context context, Acceptor acceptor, RoutingContext request, boolean framed) {
    if (!request.request().canUpgradeToWebSocket()) {
      request.response().setStatusCode(400).end("This route takes only WebSocket connections.\n");
      return;
    }
    request
        .request()
        .toWebSocket()
        .onSuccess(
            webSocket -> {
              WebSocketTransport socket =
                  new WebSocketTransport(
                      context, limits.get(), request.request().connection(), webSocket, framed);
              socket.open(acceptor.accept(socket, request));
              socket.start();
            });
  }

  private void receive(
      Context context, Acceptor acceptor, RoutingContext request, boolean streaming) {
    String id = requireNonNull(request.pathParam("session"));
    if (!sessions.containsKey(id)) {
      XhrTransport created =
          new XhrTransport(
              context, limits.get(), acceptor.owner(request), () -> sessions.remove(id));
      if (sessions.putIfAbsent(id, created) == null) {
        created.open(acceptor.accept(created, request));
      }
    }
    XhrTransport socket = find(acceptor, request);
    if (socket != null) {
      socket.context.runOnContext(v -> socket.attach(request.request(), streaming));
    }
  }

  private void send(Acceptor acceptor, RoutingContext request) {
    XhrTransport socket = find(acceptor, request);
    if (socket != null) {
      Context requestContext = requireNonNull(Vertx.currentContext());
      XhrSendDecoder batch = new XhrSendDecoder(requestContext, request.request(), socket);
      socket.context.runOnContext(v -> socket.admit(request.response(), batch));
      batch.read();
    }
  }

  private @Nullable XhrTransport find(Acceptor acceptor, RoutingContext request) {
    XhrTransport socket = sessions.get(request.pathParam("session"));
    HttpServerResponse response = request.response();
    if (socket == null || !socket.owner.equals(acceptor.owner(request))) {
      response.setStatusCode(404).end();
      return null;
    }
    response.closeHandler(
        closed -> socket.context.runOnContext(v -> socket.onConnectionClosed(response)));
    return socket;
  }
}
