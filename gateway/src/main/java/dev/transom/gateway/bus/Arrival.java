package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNull;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Guard;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import io.vertx.core.http.HttpServerRequest;
import org.jspecify.annotations.Nullable;

/**
 * Where a socket comes from.
 *
 * @param ownOrigin the gateway's origin, as the socket's request named it
 * @param origin the request's {@code Origin}
 */
record Arrival(String address, String ownOrigin, @Nullable String origin) {
  static Arrival of(Guard guard, HttpServerRequest request) {
    return new Arrival(
        guard.stranger(request).address(), guard.ownOrigin(request), request.getHeader("Origin"));
  }

  static Arrival read(Members told) {
    return new Arrival(
        requireNonNull(told.string("address")),
        requireNonNull(told.string("ownOrigin")),
        told.string("origin"));
  }

  JsonText toJson() {
    return JsonText.object()
        .put("address", address)
        .put("ownOrigin", ownOrigin)
        .put("origin", origin)
        .build();
  }

  Caller stranger() {
    return Caller.stranger(address, ownOrigin.equals(origin) ? null : origin);
  }
}
