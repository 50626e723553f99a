package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.schema.SchemaViolation;
import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;

/**
 * Checks a tool's arguments against its schema where nothing else would: for a page's tools, and
 * for calls in Parley, which promises that check. The client's other messages wait behind a check,
 * so that the server gets all of them in order.
 *
 * <p>Since 2025-11-25, MCP reports wrong arguments in a tool's result, where a model can read and
 * correct them. Earlier revisions and Parley get a protocol error.
 */
final class ArgumentsInterceptor implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return (isParley(call) || call.server().isPage()) && !call.resumesCall();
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
    Future<List<SchemaViolation>> verdict =
        validator.validate(
            call.request(),
            call.caller().quotaKey(),
            unknownTool,
            call.state().result()::isComplete);
    Promise<CallResult> result = Promise.promise();
    // Not compose(), whose future would keep the request for as long as the call runs.
    verdict.onComplete(
        found -> (found.isEmpty() ? next.proceed(call) : reject(call, found)).onComplete(result),
        cause -> failWithoutSchema(call, cause).onComplete(result));
    return result.future();
  }

  /** The failure is the server's, which has been asked for its tools and may have refused a key. */
  private static Future<CallResult> failWithoutSchema(CallContext call, Throwable cause) {
    return call.respond(RpcException.of(cause)).map(own -> new CallResult(own.response(), true));
  }

  private static Future<CallResult> reject(CallContext call, List<SchemaViolation> found) {
    if (!takesToolError(call)) {
      return call.respond(SchemaViolation.failure(found));
    }
    RpcMessage request = call.request();
    RpcMessage response = request.response(SchemaViolation.toolError(found));
    return Future.succeededFuture(
        new CallResult(
            RequestMeta.isSessionless(request)
                ? ResultTranslator.toSessionless(request, response, null)
                : response));
  }

  /**
   * Arguments that are no object make a malformed request. A call that asks to be a task expects a
   * task, and not a tool's result.
   */
  private static boolean takesToolError(CallContext call) {
    ShallowObject params = ShallowObject.of(call.request().params());
    JsonSlice arguments = params.get("arguments");
    return call.source().parleyEnvelope() == null
        && call.features().argumentErrorsAsResults()
        && (arguments == null || arguments.isObject())
        && !params.has("task");
  }
}
