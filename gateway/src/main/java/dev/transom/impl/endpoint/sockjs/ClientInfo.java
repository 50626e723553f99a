package dev.transom.impl.endpoint.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import io.vertx.core.http.HttpServerRequest;
import org.jspecify.annotations.Nullable;

/**
 * Where a socket comes from.
 *
 * @param ownOrigin the gateway's origin, as the socket's request named it
 * @param origin the request's {@code Origin}
 */
record ClientInfo(String address, String ownOrigin, @Nullable String origin) {
  static ClientInfo of(HostOriginValidator validator, HttpServerRequest request) {
    return new ClientInfo(
        validator.unauthenticatedCaller(request).address(),
        validator.ownOrigin(request),
        request.getHeader("Origin"));
  }

  static ClientInfo read(ShallowObject json) {
    return new ClientInfo(
        requireNonNull(json.string("address")),
        requireNonNull(json.string("ownOrigin")),
        json.string("origin"));
  }

  JsonSlice toJson() {
    return JsonSlice.object()
        .put("address", address)
        .put("ownOrigin", ownOrigin)
        .put("origin", origin)
        .build();
  }

  Caller unauthenticatedCaller() {
    return Caller.unauthenticated(address, ownOrigin.equals(origin) ? null : origin);
  }
}
