package dev.transom.impl.server;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.GatewayUrl;
import dev.transom.impl.transport.netty.RequestViews;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Serves the routes on the gateway's own port both at the root and under the path of {@code
 * gateway.url}, so that a proxy may strip that path or keep it.
 */
record PathPrefixHandler(Router routes, Supplier<@Nullable String> gatewayUrl)
    implements Handler<HttpServerRequest> {
  /** The gateway's routes. They matter only if the prefix begins as one does, like /transom. */
  private static final Pattern ROUTE =
      Pattern.compile(
          "/(mcp|eventbus|credentials)(/.*)?|/(transom|console|frame|sign-in|oauth|\\.well-known)/.+"
              + "|/(transom\\.js|sandbox|metrics|attach|healthz|readyz)");

  @Override
  public void handle(HttpServerRequest request) {
    String prefix = GatewayUrl.path(gatewayUrl.get());
    String rest = prefix.isEmpty() ? null : afterPrefix(request, prefix);
    routes.handle(rest == null ? request : RequestViews.withPath(request, rest));
  }

  /** Returns null unless the path begins with the prefix, and not with a route of that name. */
  private static @Nullable String afterPrefix(HttpServerRequest request, String prefix) {
    String path = requireNonNullElse(request.path(), "");
    if (!(path + "/").startsWith(prefix + "/")) {
      return null;
    }
    String rest = path.length() == prefix.length() ? "/" : path.substring(prefix.length());
    boolean isRoute =
        rest.equals("/")
            ? requireNonNullElse(request.getHeader("Accept"), "").contains("text/html")
            : ROUTE.matcher(rest).matches();
    return isRoute || !ROUTE.matcher(path).matches() ? rest : null;
  }
}
