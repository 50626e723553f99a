package dev.transom.gateway.web;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.gateway.access.Guard;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import io.vertx.core.Handler;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.handler.StaticHandler;
import java.util.Set;

/** Serves what the {@code web-static} module built. */
public final class Pages {
  private static final String ROOT = "dev/transom/web/";

  private Pages() {}

  /**
   * Serves one folder of the bundle. A browser asks again each time, so an upgrade shows at once.
   */
  public static Handler<RoutingContext> folder(String name) {
    StaticHandler files =
        StaticHandler.create(ROOT + name)
            .setCachingEnabled(false)
            .setDefaultContentEncoding("UTF-8");
    return request -> {
      request.response().putHeader("Cache-Control", "no-cache");
      files.handle(request);
    };
  }

  /** The browser keeps other origins from embedding the page, and the gateway from using it. */
  static void frame(RoutingContext request, Servers servers) {
    ServerConfig server = servers.find(requireNonNull(request.pathParam("server")));
    String dialect = requireNonNullElse(request.request().getParam("dialect"), "mcp");
    if (server == null) {
      text(request, 404, "The gateway has no server of this name. Check its config.");
    } else if (!Set.of("mcp", "parley", "jsonrpc").contains(dialect)) {
      text(request, 400, "The dialect must be mcp, parley or jsonrpc.");
    } else {
      String socket = Guard.ownOrigin(request.request()).replaceFirst("^http", "ws");
      String parents = String.join(" ", servers.origins(server).patterns());
      request
          .response()
          .putHeader(
              "Content-Security-Policy",
              "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self' %s; base-uri 'none'; form-action 'none'; frame-ancestors 'self' %s"
                  .formatted(socket, parents)
                  .strip())
          .putHeader("Content-Type", "text/html; charset=UTF-8")
          .putHeader("Cache-Control", "no-store")
          .sendFile(ROOT + "frame.html");
    }
  }

  static void text(RoutingContext request, int status, String text) {
    request
        .response()
        .setStatusCode(status)
        .putHeader("Content-Type", "text/plain; charset=UTF-8")
        .end(text + "\n");
  }
}
