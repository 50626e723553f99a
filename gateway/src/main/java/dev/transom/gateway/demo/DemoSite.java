package dev.transom.gateway.demo;

import dev.transom.gateway.access.Guard;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.web.Pages;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.ext.web.Router;
import java.util.List;

/** The demo page, on a port of its own: it reaches the gateway as any other origin would. */
public final class DemoSite {
  private static final String HOST = "127.0.0.1";

  private final String origin;
  private volatile String gatewayUrl = "";

  /** Listens on the port, or on a free one if that is taken. Blocks. */
  public DemoSite(Vertx vertx, int port) {
    Router router = Router.router(vertx);
    router.route().handler(new Guard(Origins.NONE, HOST, true)::checkHost);
    router
        .get("/gateway")
        .handler(
            request -> request.response().putHeader("Content-Type", "text/plain").end(gatewayUrl));
    router.get().handler(Pages.folder("demo"));
    HttpServer server =
        listen(vertx, router, port).recover(taken -> listen(vertx, router, 0)).await();
    origin = "http://" + HOST + ":" + server.actualPort();
  }

  private static Future<HttpServer> listen(Vertx vertx, Router router, int port) {
    return vertx
        .createHttpServer(new HttpServerOptions().setHttp2ClearTextEnabled(false))
        .requestHandler(router)
        .listen(port, HOST);
  }

  public String origin() {
    return origin;
  }

  /** Returns the origins that the page may have: people also type localhost. */
  public List<String> origins() {
    return List.of(origin, origin.replace(HOST, "localhost"));
  }

  public void pointAt(String url) {
    gatewayUrl = url;
  }
}
