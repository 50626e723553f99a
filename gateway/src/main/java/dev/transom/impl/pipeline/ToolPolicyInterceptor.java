package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import dev.transom.impl.upstream.ConfigWarnings;
import io.vertx.core.Future;

/**
 * Applies a server's {@code tools} setting: a tool that it excludes is neither listed nor called.
 */
record ToolPolicyInterceptor(ConfigWarnings warnings) implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return !call.server().tools().equals(ToolFilter.ALL);
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    RpcMessage request = call.request();
    if (request.is(RpcMessage.CALL_TOOL) && !call.server().tools().permits(request.toolName())) {
      return call.respond(
          new UpstreamErrors(call.server().name())
              .failure(
                  RpcException.FORBIDDEN,
                  "does not offer this tool through the gateway. See tools/list."));
    } else if (!request.is(RpcMessage.LIST_TOOLS)) {
      return next.proceed(call);
    }
    ServerConfig server = call.server();
    boolean fromStart = !ShallowObject.of(request.params()).has("cursor");
    Future<CallResult> filtered =
        next.proceed(call).map(result -> result.map(list -> filter(server, list, fromStart)));
    // A shared cache must not hand a filtered list to those who reach the server in another way.
    return call.sessionless()
        ? filtered.map(
            result -> result.map(list -> ResultTranslator.withPrivateScope(request, list)))
        : filtered;
  }

  private RpcMessage filter(ServerConfig server, RpcMessage list, boolean fromStart) {
    ShallowObject page = ShallowObject.of(list.result());
    if (fromStart && page.has("tools") && !page.has("nextCursor")) {
      warnings.onToolsListed(server, page.elements("tools"));
    }
    return server.tools().apply(list);
  }
}
