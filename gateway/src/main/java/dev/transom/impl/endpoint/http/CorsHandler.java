package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.http.client.HttpLink;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;

/**
 * Lets a page whose origin has passed read the answers. No cookie means anything to the gateway.
 */
public final class CorsHandler {
  static final String METHODS = "GET, POST, DELETE, OPTIONS";

  private CorsHandler() {}

  /** Answers a preflight, which never has a token, and passes on any other request. */
  public static void allow(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    HttpServerResponse response =
        request.response().putHeader("Cache-Control", "no-store, no-transform");
    String origin = request.getHeader("Origin");
    if (origin != null) {
      response
          .putHeader("Access-Control-Allow-Origin", origin)
          .putHeader(
              "Access-Control-Expose-Headers",
              HttpLink.SESSION_ID + ", Retry-After, WWW-Authenticate");
    }
    if (!request.method().equals(HttpMethod.OPTIONS)) {
      routed.next();
      return;
    }
    response
        .putHeader("Access-Control-Allow-Methods", METHODS)
        .putHeader(
            "Access-Control-Allow-Headers",
            requireNonNullElse(request.getHeader("Access-Control-Request-Headers"), ""))
        .putHeader("Access-Control-Max-Age", "600")
        .setStatusCode(204)
        .end();
  }
}
