package dev.transom.gateway.access;

import io.vertx.core.http.HttpServerRequest;
import org.jspecify.annotations.Nullable;

/**
 * Who is at the other end of a connection.
 *
 * @param origin the page whose rights it has, or null for the local user, who may use every server
 * @param onlyServer set for the gateway's frame page, which acts for its parent on that one server
 */
public record Caller(String address, @Nullable String origin, @Nullable String onlyServer) {
  public static final Caller OPERATOR = new Caller("", null, null);

  /** The gateway's own pages, and clients that are no page, are the local user. */
  public static Caller of(HttpServerRequest request) {
    String origin = request.getHeader("Origin");
    return new Caller(
        request.remoteAddress().hostAddress(),
        Guard.ownOrigin(request).equals(origin) ? null : origin,
        null);
  }

  /** With no authentication there is one principal. */
  public String principal() {
    return "local";
  }

  public boolean mayUse(String server, Origins allowed) {
    return (onlyServer == null || onlyServer.equals(server))
        && (origin == null || allowed.allows(origin));
  }

  public boolean isFramePage() {
    return onlyServer != null;
  }
}
