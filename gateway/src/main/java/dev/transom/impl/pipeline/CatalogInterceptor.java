package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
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
    Future<CallResult> result = call.state().forward(call);
    RpcMessage response = result.succeeded() ? result.result().response() : null;
    RpcException failure = response == null ? null : response.failure();
    // While nothing has been written, a missing scope can still be told in the HTTP status.
    return failure != null && failure.scope() != null ? Future.failedFuture(failure) : result;
  }
}
