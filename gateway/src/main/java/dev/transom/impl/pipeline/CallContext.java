package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A call on its way through the interceptors.
 *
 * @param request a request or a notification
 * @param headers finds an HTTP header by its name, for a sessionless request over HTTP
 * @param sessionless whether it stands alone, and not in its client's session
 * @param fromCatalog whether the catalog makes it, for a call that the client made to the catalog
 * @param state what is kept of the call until it ends
 * @param authorized the server, once the call has been authorized for it
 */
record CallContext(
    RpcMessage request,
    CallSource source,
    @Nullable Function<String, @Nullable String> headers,
    boolean sessionless,
    boolean fromCatalog,
    ClientUpstreams upstreams,
    InFlightCall state,
    @Nullable ServerConfig authorized) {

  Caller caller() {
    return source.caller();
  }

  /**
   * Tells whether it can make a server work or start. Backpressure is the only limit on the rest.
   */
  boolean causesWork() {
    return request.isCall() || !upstreams.isOpen();
  }

  /** Tells whether it is the next round of a sessionless call that is waiting for its input. */
  boolean resumesCall() {
    return sessionless && upstreams.resumes(this);
  }

  /** Returns the server. Only for interceptors after the {@link AuthorizationInterceptor}. */
  ServerConfig server() {
    return requireNonNull(authorized);
  }

  ClientFeatures features() {
    return RequestMeta.isSessionless(request)
        ? ClientFeatures.ofSessionless(request)
        : upstreams.features();
  }

  CallContext withServer(ServerConfig server) {
    return new CallContext(
        request, source, headers, sessionless, fromCatalog, upstreams, state, server);
  }

  CallContext withRequest(RpcMessage changed) {
    return new CallContext(
        changed, source, headers, sessionless, fromCatalog, upstreams, state, authorized);
  }

  /** Drops the HTTP headers too, which repeat the arguments that the client sent. */
  CallContext withOtherArguments(RpcMessage changed) {
    return new CallContext(
        changed, source, null, sessionless, fromCatalog, upstreams, state, authorized);
  }

  /** Returns the result that answers the call with an error. */
  Future<CallResult> respond(RpcException error) {
    return Future.succeededFuture(
        new CallResult(request.isRequest() ? request.errorResponse(error) : null));
  }
}
