package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Future;
import java.util.function.Supplier;

/**
 * Runs one interceptor of the embedding program. That sees no handshake, which the catalog answers
 * itself, so it sees the same on every route.
 */
record ProgramInterceptor(
    InterceptedCall.Handler handler, ServerAuthorizer authorizer, Supplier<Limits> limits)
    implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    RpcMessage request = call.request();
    return request.isCall()
        && !request.is(RpcMessage.INITIALIZE)
        && !request.is(RpcMessage.PING)
        && !request.is(McpRevision.DISCOVER);
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    return new InterceptedCall(call, next, authorizer, limits.get()).run(handler);
  }
}
