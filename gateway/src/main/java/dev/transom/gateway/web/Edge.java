package dev.transom.gateway.web;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.gateway.bus.Doors;
import dev.transom.gateway.http.Cors;
import dev.transom.gateway.http.McpEndpoint;
import dev.transom.gateway.http.SignIn;
import dev.transom.gateway.metrics.MetricsEndpoint;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.sockjs.SockJsEndpoint;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.ServerSSLOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The HTTP server of one event loop, with its routes. */
final class Edge extends VerticleBase {
  private static final Logger LOG = LoggerFactory.getLogger(Edge.class);

  /** A JWT with many claims does not fit in the usual 8 KiB. */
  private static final int HEADER_BYTES = 32 * 1024;

  private final SocketAddress address;
  private final @Nullable PemKeyCertOptions certificate;
  private final Shared shared;
  private final Services services;
  private @Nullable HttpServer server;
  private @Nullable Visits visits;

  /** What the routes of all event loops have in common. */
  record Shared(
      Services services,
      Checkpoint checkpoint,
      SockJsEndpoint sockJs,
      Doors doors,
      McpEndpoint mcp,
      MetricsEndpoint metrics) {
    Shared(Services services) {
      this(
          services,
          new Checkpoint(services),
          new SockJsEndpoint(services::limits),
          new Doors(services),
          new McpEndpoint(services),
          new MetricsEndpoint(services));
    }
  }

  Edge(SocketAddress address, @Nullable PemKeyCertOptions certificate, Shared shared) {
    this.address = address;
    this.certificate = certificate;
    this.shared = shared;
    this.services = shared.services;
  }

  @Override
  public Future<?> start() {
    HttpServerOptions options =
        SockJsEndpoint.configure(
            new HttpServerOptions()
                .setHttp2ClearTextEnabled(false)
                .setMaxHeaderSize(HEADER_BYTES)
                .setHandle100ContinueAutomatically(true));
    if (certificate != null) {
      options.setSsl(true).setKeyCertOptions(certificate);
    }
    Visits own = new Visits(vertx, services);
    Router router = routes(own);
    visits = own;
    server =
        vertx
            .createHttpServer(options)
            .connectionHandler(own::begin)
            .exceptionHandler(cause -> LOG.debug("A connection has failed.", cause))
            .requestHandler(
                request -> {
                  if (own.serve(request)) {
                    router.handle(request);
                  }
                });
    return server.listen(address);
  }

  int port() {
    return requireNonNull(server).actualPort();
  }

  private Router routes(Visits own) {
    Router router = Router.router(vertx);
    Handler<RoutingContext> library = Pages.folder("library");
    router.route().handler(shared.checkpoint::checkHost);
    router.get("/healthz").handler(request -> Pages.text(request, 200, "ok"));
    router
        .get("/readyz")
        .handler(
            request ->
                Pages.text(
                    request,
                    services.isDraining() ? 503 : 200,
                    services.isDraining() ? "stopping" : "ok"));
    router
        .routeWithRegex("/transom(\\.js|/.+)")
        .method(HttpMethod.GET)
        .method(HttpMethod.HEAD)
        .handler(
            request -> {
              request.response().putHeader("Access-Control-Allow-Origin", "*");
              library.handle(request);
            });

    router.route().handler(shared.checkpoint::checkOrigin);
    router.post("/eventbus/bye").handler(Cors::allow).handler(shared.doors::dismiss);
    router
        .route("/eventbus*")
        .subRouter(shared.sockJs.router(context, shared.doors.acceptor(context, own::forget)));
    for (String path : List.of("/mcp", "/mcp/:server")) {
      router
          .route(path)
          .handler(Cors::allow)
          .handler(request -> shared.mcp.handle(context, request, own::seat));
    }
    for (String path : List.of("", "/mcp", "/mcp/:server")) {
      router.route(SignIn.METADATA + path).handler(Cors::allow);
      router.get(SignIn.METADATA + path).handler(request -> SignIn.describe(services, request));
    }
    router
        .get("/sandbox")
        .handler(Cors::allow)
        .handler(request -> Sandbox.serve(request, services.pages()));
    router.get("/metrics").handler(request -> shared.metrics.handle(context, request, own::seat));
    router.get("/frame/:server").handler(request -> Pages.frame(request, services));
    router.get("/").handler(request -> Pages.console(request, services));
    router.get("/console/*").handler(Pages.folder("console"));
    router.errorHandler(
        400, request -> Pages.text(request, 400, "The request's URL or Host is malformed."));
    router.errorHandler(404, request -> Pages.text(request, 404, "The gateway has no such route."));
    router.errorHandler(500, Edge::fault);
    return router;
  }

  /** A client that leaves while it is sent a file is no fault of ours. */
  private static void fault(RoutingContext request) {
    HttpServerResponse response = request.response();
    if (request.failure() instanceof IOException || response.closed()) {
      return;
    }
    Failure failure =
        Failure.of(
            requireNonNullElse(
                request.failure(), new IllegalStateException("A route has failed.")));
    if (!response.headWritten()) {
      Pages.text(request, 500, failure.getMessage());
    }
  }

  /** Ends what a changed config does not allow any more, and takes up a renewed certificate. */
  Future<?> review(@Nullable PemKeyCertOptions renewed) {
    Promise<Void> reviewed = Promise.promise();
    context.runOnContext(
        v -> {
          shared.mcp.review(context);
          shared.doors.review(context);
          reviewed.complete();
        });
    return renewed == null
        ? reviewed.future()
        : Future.all(
            reviewed.future(),
            requireNonNull(server)
                .updateSSLOptions(new ServerSSLOptions().setKeyCertOptions(renewed)));
  }

  @Override
  public Future<?> stop() {
    shared.mcp.stop(context);
    shared.doors.stop(context);
    requireNonNull(visits).stop();
    return Future.succeededFuture();
  }
}
