package dev.transom.impl.server;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.GatewayUrl;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Serves the routes on the gateway's own port both at the root and under the path of {@code
 * gateway.url}, so that a proxy may strip that path or keep it. For one event loop.
 */
final class PathPrefixHandler implements Handler<HttpServerRequest> {
  /** The gateway's routes. They matter only if the prefix begins as one does, like /transom. */
  private static final Pattern ROUTE =
      Pattern.compile(
          "/(mcp|eventbus|credentials)(/.*)?|/(transom|console|frame|sign-in|oauth|\\.well-known)/.+"
              + "|/(transom\\.js|sandbox|metrics|attach|healthz|readyz)");

  private final Vertx vertx;
  private final Router routes;
  private final Supplier<@Nullable String> gatewayUrl;
  private @Nullable Mount mount;

  private record Mount(String prefix, Router router) {}

  PathPrefixHandler(Vertx vertx, Router routes, Supplier<@Nullable String> gatewayUrl) {
    this.vertx = vertx;
    this.routes = routes;
    this.gatewayUrl = gatewayUrl;
  }

  @Override
  public void handle(HttpServerRequest request) {
    String prefix = GatewayUrl.path(gatewayUrl.get());
    (!prefix.isEmpty() && hasPrefix(request, prefix) ? mountedAt(prefix) : routes).handle(request);
  }

  /** Tells whether a request's path begins with the prefix, and not with a route of that name. */
  private static boolean hasPrefix(HttpServerRequest request, String prefix) {
    String path = requireNonNullElse(request.path(), "");
    if (!(path + "/").startsWith(prefix + "/")) {
      return false;
    }
    String rest = path.substring(prefix.length());
    boolean isRoute =
        rest.length() > 1
            ? ROUTE.matcher(rest).matches()
            : requireNonNullElse(request.getHeader("Accept"), "").contains("text/html");
    return isRoute || !ROUTE.matcher(path).matches();
  }

  /** Returns a router that has the routes under the prefix, which a new config may have changed. */
  private Router mountedAt(String prefix) {
    if (mount == null || !mount.prefix.equals(prefix)) {
      Router outer = Router.router(vertx);
      outer.route(prefix + "/*").subRouter(routes);
      mount = new Mount(prefix, outer);
    }
    return mount.router;
  }
}
