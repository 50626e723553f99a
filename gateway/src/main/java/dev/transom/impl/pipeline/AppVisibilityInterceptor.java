package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.ToolVisibility;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;

/**
 * Keeps the tools that are only for views out of the list of a client that has no MCP Apps. A
 * shared or published server cannot do that itself, because the gateway initializes it once, with
 * Apps, for all clients. The catalog shares these lists too, and so filters them when it merges
 * them.
 */
final class AppVisibilityInterceptor implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return call.request().is(RpcMessage.LIST_TOOLS)
        && !call.fromCatalog()
        && (call.server().shared() || call.server().isPage())
        && !call.features().apps();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    return next.proceed(call).map(result -> result.map(AppVisibilityInterceptor::forModels));
  }

  /** A cache must not hand a filtered list to a client that has Apps. */
  private static RpcMessage forModels(RpcMessage list) {
    RpcMessage filtered = ToolFilter.retain(list, ToolVisibility::isForModels);
    return filtered.size() == list.size() ? list : ResultTranslator.withPrivateScope(filtered);
  }
}
