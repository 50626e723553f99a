package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import java.util.List;

/** The interceptors that a call has yet to pass. */
record Chain(List<Interceptor> interceptors, int index) {
  /** Runs the next interceptor that applies. It never throws: an exception fails the future. */
  Future<CallResult> proceed(CallContext call) {
    try {
      int at = index;
      while (!interceptors.get(at).appliesTo(call)) {
        at++;
      }
      return interceptors.get(at).intercept(call, new Chain(interceptors, at + 1));
    } catch (RuntimeException e) {
      return Future.failedFuture(RpcException.of(e));
    }
  }
}
