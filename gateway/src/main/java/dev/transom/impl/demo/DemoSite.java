package dev.transom.impl.demo;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.server.StaticPages;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.ext.web.Router;
import java.util.List;
import java.util.stream.Stream;

/** Serves the demo page and the Pi calculator on two ports, so that each has its own origin. */
public final class DemoSite {
  private static final String HOST = "127.0.0.1";

  private final String pageOrigin;
  private final String piOrigin;
  private volatile String gatewayUrl = "";

  /** Listens on the two ports after the gateway's, or on free ones. Blocks. */
  public DemoSite(Vertx vertx, int gatewayPort) {
    Router router = Router.router(vertx);
    HostOriginValidator validator =
        new HostOriginValidator(() -> AuthConfig.LOCAL, () -> OriginAllowlist.NONE, HOST, true);
    router
        .route()
        .handler(
            request -> {
              try {
                validator.checkHost(request.request());
              } catch (RpcException refusal) {
                StaticPages.text(request, refusal.code(), refusal.getMessage());
                return;
              }
              request.next();
            });
    router
        .get("/places")
        .handler(
            request ->
                request
                    .response()
                    .putHeader("Content-Type", "application/json")
                    .end(urlsJson().toString()));
    router.get().handler(StaticPages.folder("demo"));
    boolean useNextPorts = gatewayPort > 0 && gatewayPort + 2 <= 0xFFFF;
    pageOrigin = origin(vertx, router, useNextPorts ? gatewayPort + 1 : 0);
    piOrigin = origin(vertx, router, useNextPorts ? gatewayPort + 2 : 0);
  }

  private static String origin(Vertx vertx, Router router, int port) {
    HttpServer server =
        listen(vertx, router, port).recover(taken -> listen(vertx, router, 0)).await();
    return "http://" + HOST + ":" + server.actualPort();
  }

  private static Future<HttpServer> listen(Vertx vertx, Router router, int port) {
    return vertx
        .createHttpServer(new HttpServerOptions().setHttp2ClearTextEnabled(false))
        .requestHandler(router)
        .listen(port, HOST);
  }

  private JsonSlice urlsJson() {
    // The console may open the calculator too.
    Stream<String> parents = Stream.of(pageOrigin, gatewayUrl).flatMap(DemoSite::withLocalhost);
    return JsonSlice.object()
        .put("gateway", gatewayUrl)
        .put("pi", piOrigin + "/pi.html")
        .put("pages", JsonSlice.array(parents.map(JsonSlice::quote).toList()))
        .build();
  }

  public String origin() {
    return pageOrigin;
  }

  /** Returns the origins that the page may have. */
  public List<String> origins() {
    return withLocalhost(pageOrigin).toList();
  }

  /** Returns an origin under both 127.0.0.1 and localhost, since people type either. */
  private static Stream<String> withLocalhost(String origin) {
    return Stream.of(origin, origin.replace(HOST, "localhost"));
  }

  public void setGatewayUrl(String url) {
    gatewayUrl = url;
  }
}
