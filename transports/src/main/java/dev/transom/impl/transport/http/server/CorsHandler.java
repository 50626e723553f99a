package dev.transom.impl.transport.http.server;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Handler;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;

/**
 * Sets the CORS headers for an origin that an earlier handler has allowed. It answers a preflight,
 * which never has a token, and passes on any other request.
 */
public enum CorsHandler implements Handler<RoutingContext> {
  /** For MCP's routes, and all others but SockJS's. */
  HTTP,

  /** The SockJS client asks with credentials. A cookie matters only to a program. */
  SOCKJS;

  /** The methods that {@link #HTTP} allows. */
  public static final String METHODS = "GET, POST, DELETE, OPTIONS";

  private static final String EXPOSED_HEADERS = "Mcp-Session-Id, Retry-After, WWW-Authenticate";

  @Override
  public void handle(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    HttpServerResponse response =
        request.response().putHeader(HttpHeaders.CACHE_CONTROL, "no-store, no-transform");
    String origin = request.getHeader(HttpHeaders.ORIGIN);
    if (origin != null) {
      response.putHeader("Access-Control-Allow-Origin", origin);
      if (this == SOCKJS) {
        response.putHeader("Access-Control-Allow-Credentials", "true");
      } else {
        response.putHeader("Access-Control-Expose-Headers", EXPOSED_HEADERS);
      }
    }
    if (!request.method().equals(HttpMethod.OPTIONS)) {
      routed.next();
      return;
    }
    String requested = requireNonNullElse(request.getHeader("Access-Control-Request-Headers"), "");
    response
        .putHeader("Access-Control-Allow-Methods", this == SOCKJS ? "OPTIONS, GET, POST" : METHODS)
        .putHeader("Access-Control-Allow-Headers", this == SOCKJS ? "Content-Type" : requested)
        .putHeader("Access-Control-Max-Age", "600")
        .setStatusCode(204)
        .end();
  }
}
