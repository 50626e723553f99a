package dev.transom.gateway.web;

import dev.transom.gateway.access.Guard;
import dev.transom.gateway.bus.Connection;
import dev.transom.gateway.http.McpEndpoint;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.sockjs.SockJsEndpoint;
import dev.transom.transports.sockjs.Socket;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.VerticleBase;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/** The HTTP server of one event loop, with the routes and the connections that it accepted. */
final class Edge extends VerticleBase {
  private final SocketAddress address;
  private final Guard guard;
  private final SockJsEndpoint sockJs;
  private final McpEndpoint mcp;
  private final Services services;
  private final Consumer<Integer> onListening;
  private final Set<Connection> connections = new HashSet<>();

  Edge(
      SocketAddress address,
      Guard guard,
      SockJsEndpoint sockJs,
      McpEndpoint mcp,
      Services services,
      Consumer<Integer> onListening) {
    this.address = address;
    this.guard = guard;
    this.sockJs = sockJs;
    this.mcp = mcp;
    this.services = services;
    this.onListening = onListening;
  }

  @Override
  public Future<?> start() {
    HttpServerOptions options =
        SockJsEndpoint.configure(
            new HttpServerOptions()
                .setHttp2ClearTextEnabled(false)
                .setHandle100ContinueAutomatically(true));
    return vertx
        .createHttpServer(options)
        .requestHandler(routes())
        .listen(address)
        .onSuccess(server -> onListening.accept(server.actualPort()));
  }

  private Router routes() {
    Router router = Router.router(vertx);
    Handler<RoutingContext> library = Pages.folder("library");
    router.route().handler(guard::checkHost);
    router.get("/healthz").handler(request -> Pages.text(request, 200, "ok"));
    router.get("/readyz").handler(request -> Pages.text(request, 200, "ok"));
    router
        .routeWithRegex("/transom(\\.js|/.+)")
        .method(HttpMethod.GET)
        .method(HttpMethod.HEAD)
        .handler(
            request -> {
              request.response().putHeader("Access-Control-Allow-Origin", "*");
              library.handle(request);
            });

    router.route().handler(guard::checkOrigin);
    router.route("/eventbus*").subRouter(sockJs.router(context, this::accept));
    router.route("/mcp").handler(request -> mcp.handle(context, request));
    router.route("/mcp/:server").handler(request -> mcp.handle(context, request));
    router.get("/frame/:server").handler(request -> Pages.frame(request, services.servers()));
    router
        .get("/")
        .handler(
            request ->
                Pages.text(
                    request,
                    200,
                    "Transom is running. A page reaches it with connect() from /transom.js."));
    router.errorHandler(
        400, request -> Pages.text(request, 400, "The request's URL or Host is malformed."));
    router.errorHandler(404, request -> Pages.text(request, 404, "The gateway has no such route."));
    return router;
  }

  private Socket.Listener accept(Socket socket, RoutingContext request) {
    Connection connection =
        new Connection(context, services, socket, request.request(), connections::remove);
    connections.add(connection);
    return connection;
  }

  @Override
  public Future<?> stop() {
    mcp.stop(context);
    List.copyOf(connections).forEach(Connection::stop);
    return Future.succeededFuture();
  }
}
