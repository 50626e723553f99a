package dev.transom.impl.pipeline;

import io.vertx.core.Future;

/**
 * Hands a call that names no server to the catalog. The catalog finds the servers that it is for,
 * and each of its calls to them passes the rest of the pipeline under that server's name.
 */
final class CatalogInterceptor implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return call.source().server() == null;
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    return call.state().forward(call);
  }
}
