package dev.transom.impl.server;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.TunnelType;
import dev.transom.impl.endpoint.http.ForwardedRequestReceiver;
import dev.transom.impl.endpoint.http.McpEndpoint;
import dev.transom.impl.endpoint.http.McpPath;
import dev.transom.impl.endpoint.http.ProtectedResourceMetadata;
import dev.transom.impl.endpoint.metrics.MetricsEndpoint;
import dev.transom.impl.endpoint.sockjs.BusEndpoint;
import dev.transom.impl.transport.http.server.CorsHandler;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.sockjs.SockJsEndpoint;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.ServerSSLOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The HTTP server of one event loop, with its routes. */
final class HttpServerVerticle extends VerticleBase {
  private static final Logger LOG = LoggerFactory.getLogger(HttpServerVerticle.class);

  /** A JWT with many claims does not fit in the usual 8 KiB. */
  private static final int HEADER_BYTES = 32 * 1024;

  private final SocketAddress address;
  private final @Nullable PemKeyCertOptions certificate;
  private final Shared shared;
  private final Services services;
  private @Nullable HttpServer server;
  private @Nullable HttpConnectionTracker visits;
  private volatile Runnable closeServerSocket = () -> {};

  /** What the routes of all event loops have in common. */
  record Shared(
      Services services,
      HostOriginHandler checkpoint,
      SockJsEndpoint sockJs,
      BusEndpoint doors,
      McpEndpoint mcp,
      MetricsEndpoint metrics,
      @Nullable Function<Context, Cluster.Acceptor> tabs) {
    Shared(Services services) {
      this(
          services,
          new HostOriginHandler(services),
          new SockJsEndpoint(services::limits),
          new BusEndpoint(services),
          new McpEndpoint(services),
          new MetricsEndpoint(services),
          services.cluster.isEnabled() ? services.servers.share(services.cluster) : null);
    }
  }

  HttpServerVerticle(
      SocketAddress address, @Nullable PemKeyCertOptions certificate, Shared shared) {
    this.address = address;
    this.certificate = certificate;
    this.shared = shared;
    this.services = shared.services;
  }

  @Override
  public Future<?> start() {
    HttpConnectionTracker own = new HttpConnectionTracker(vertx, services);
    visits = own;
    server = server(own, routes(own), certificate);
    if (shared.tabs == null) {
      return Future.succeededFuture();
    }
    services.cluster.addAcceptor(TunnelType.TAB, context, shared.tabs.apply(context));
    services.cluster.addAcceptor(TunnelType.SOCKET, context, shared.doors.relayed(context));
    services.cluster.addAcceptor(TunnelType.GOODBYE, context, shared.doors::dismiss);
    ForwardedRequestReceiver back = new ForwardedRequestReceiver(context, services);
    return back.open(server(own, forwardedRoutes(own, back), null).connectionHandler(own::begin));
  }

  private HttpServer server(
      HttpConnectionTracker own, Router router, @Nullable PemKeyCertOptions secure) {
    HttpServerOptions options =
        SockJsEndpoint.configure(
            HttpChannel.configure(new HttpServerOptions())
                .setHttp2ClearTextEnabled(false)
                .setMaxHeaderSize(HEADER_BYTES)
                .setHandle100ContinueAutomatically(true));
    if (secure != null) {
      options.setSsl(true).setKeyCertOptions(secure);
    }
    return vertx
        .createHttpServer(options)
        .exceptionHandler(cause -> LOG.debug("A connection has failed.", cause))
        .requestHandler(
            request -> {
              if (own.serve(request)) {
                router.handle(request);
              }
            });
  }

  /** Begins to take clients. */
  Future<?> listen() {
    Promise<HttpServer> listening = Promise.promise();
    context.runOnContext(
        v ->
            requireNonNull(server)
                .connectionHandler(
                    connection -> {
                      closeServerSocket = HttpChannel.serverSocketCloser(connection);
                      requireNonNull(visits).begin(connection);
                    })
                .listen(address)
                .onComplete(listening));
    return listening.future();
  }

  /** Vert.x would close the connections too, and with them requests that have just been sent. */
  void stopListening() {
    closeServerSocket.run();
  }

  int port() {
    return requireNonNull(server).actualPort();
  }

  private Router routes(HttpConnectionTracker own) {
    Router router = Router.router(vertx);
    Handler<RoutingContext> library = StaticPages.folder("library");
    // Every call of an HTTP client comes this way, so it passes no other route.
    router
        .route(McpPath.ALL)
        .handler(shared.checkpoint::checkHost)
        .handler(this::sendAwayIfLeaving)
        .handler(shared.checkpoint::checkOrigin)
        .handler(CorsHandler.HTTP)
        .handler(request -> shared.mcp.handle(context, request, own::seat));
    router.route().handler(shared.checkpoint::checkHost);
    router.get("/healthz").handler(request -> StaticPages.text(request, 200, "ok"));
    router
        .get("/readyz")
        .handler(
            request -> {
              boolean stopping = services.isDraining() || services.cluster.isLeaving();
              StaticPages.text(request, stopping ? 503 : 200, stopping ? "stopping" : "ok");
            });
    router.route().handler(this::sendAwayIfLeaving);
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
    router.post("/eventbus/bye").handler(CorsHandler.HTTP).handler(shared.doors::dismiss);
    router
        .route("/eventbus*")
        .subRouter(shared.sockJs.router(context, shared.doors.acceptor(context, own::forget)));

    for (String path : List.of("", "/mcp", "/mcp/:server")) {
      router.route(ProtectedResourceMetadata.METADATA + path).handler(CorsHandler.HTTP);
      router
          .get(ProtectedResourceMetadata.METADATA + path)
          .handler(request -> ProtectedResourceMetadata.describe(services, request));
    }
    router
        .get("/sandbox")
        .handler(CorsHandler.HTTP)
        .handler(request -> AppSandboxHandler.serve(request, services.pages()));
    router.get("/metrics").handler(request -> shared.metrics.handle(context, request, own::seat));
    router.get("/frame/:server").handler(request -> StaticPages.frame(request, services));
    router.get("/").handler(request -> StaticPages.console(request, services));
    router.get("/console/*").handler(StaticPages.folder("console"));
    router.errorHandler(
        400, request -> StaticPages.text(request, 400, "The request's URL or Host is malformed."));
    router.errorHandler(
        404, request -> StaticPages.text(request, 404, "The gateway has no such route."));
    router.errorHandler(500, HttpServerVerticle::fault);
    return router;
  }

  /** A proxy tries another node for a socket, and keeps no connection to this one. */
  private void sendAwayIfLeaving(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    boolean leaving = services.cluster.isLeaving();
    if (leaving) {
      request.response().putHeader("Connection", "close");
    }
    if (leaving && request.canUpgradeToWebSocket()) {
      StaticPages.text(routed, RpcException.UNAVAILABLE, ServerRegistry.stopping().getMessage());
    } else {
      routed.next();
    }
  }

  private Router forwardedRoutes(HttpConnectionTracker own, ForwardedRequestReceiver back) {
    Router router = Router.router(vertx);
    router
        .route(McpPath.ALL)
        .handler(
            request -> {
              Caller stranger = back.admit(request.request());
              if (stranger == null) {
                StaticPages.text(
                    request, RpcException.FORBIDDEN, "This port is the gateway's own.");
              } else {
                shared.mcp.handleForwarded(context, request, stranger, own::seat);
              }
            });
    return router.errorHandler(500, HttpServerVerticle::fault);
  }

  /** A client that leaves while it is sent a file is no fault of ours. */
  private static void fault(RoutingContext request) {
    HttpServerResponse response = request.response();
    if (request.failure() instanceof IOException || response.closed()) {
      return;
    }
    RpcException failure =
        RpcException.of(
            requireNonNullElse(
                request.failure(), new IllegalStateException("A route has failed.")));
    if (!response.headWritten()) {
      StaticPages.text(request, 500, failure.getMessage());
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
