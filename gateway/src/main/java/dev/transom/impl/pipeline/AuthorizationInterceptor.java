package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Future;

/** Finds a call's server, and refuses a caller whose token or origin may not use it. */
record AuthorizationInterceptor(ServerAuthorizer authorizer) implements Interceptor {
  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    ServerConfig server = call.upstreams().boundServer();
    if (server == null) {
      server = authorizer.authorize(requireNonNull(call.source().server()), call.caller());
    } else if (!authorizer.stillPermits(server, call.caller())) {
      throw authorizer.denial(server, call.caller());
    }
    return next.proceed(call.withServer(server));
  }
}
