package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.Promise;

/**
 * Checks a tool's arguments against its schema where nothing else would: for a page's tools, and
 * for calls in Parley, which promises that check. The client's other messages wait behind a check,
 * so that the server gets all of them in order.
 */
final class ArgumentsInterceptor implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return (isParley(call) || call.server().spec() instanceof UpstreamSpec.Published)
        && !call.resumesCall();
  }

  private static boolean isParley(CallContext call) {
    return call.source().parleyEnvelope() != null && !call.sessionless();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    int unknownTool = isParley(call) ? RpcException.METHOD_NOT_FOUND : RpcException.INVALID_PARAMS;
    ArgumentValidator validator = call.upstreams().arguments(call);
    if (validator == null) {
      return next.proceed(call);
    }
    Future<Void> verdict =
        validator.validate(
            call.request(),
            call.caller().quotaKey(),
            unknownTool,
            call.state().result()::isComplete);
    if (verdict.succeeded()) {
      return next.proceed(call);
    }
    Promise<CallResult> result = Promise.promise();
    // Not compose(), whose future would keep the request for as long as the call runs.
    verdict.onComplete(
        valid -> next.proceed(call).onComplete(result),
        cause -> call.respond(RpcException.of(cause)).onComplete(result));
    return result.future();
  }
}
