package dev.transom.impl.pipeline;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import dev.transom.impl.upstream.ConfigWarnings;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Future;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Applies the {@code tools} of a server's entry and of the caller's token: a tool that either
 * excludes is neither listed nor called.
 *
 * <p>A list that the catalog fetches may serve other callers, or a later token. So only the
 * server's entry applies to it here, and the catalog asks its {@link CatalogRoutes} for the rest.
 */
record ToolPolicyInterceptor(ServerAuthorizer authorizer, ConfigWarnings warnings)
    implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return !call.server().tools().equals(ToolFilter.ALL)
        || !call.caller().permissions().tools().isEmpty();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    RpcMessage request = call.request();
    ServerConfig server = call.server();
    Caller caller = call.caller();
    if (request.is(RpcMessage.CALL_TOOL) && !server.offers(caller, request.toolName())) {
      return refuse(call, request.toolName());
    } else if (!request.is(RpcMessage.LIST_TOOLS)) {
      return next.proceed(call);
    }
    boolean fromStart = !ShallowObject.of(request.params()).has("cursor");
    Predicate<@Nullable String> offered =
        call.fromCatalog() ? server.tools()::permits : tool -> server.offers(caller, tool);
    Future<CallResult> filtered =
        next.proceed(call)
            .map(result -> result.map(list -> filter(server, list, fromStart, offered)));
    // A shared cache must not hand a filtered list to those who reach the server in another way.
    return call.sessionless()
        ? filtered.map(
            result -> result.map(list -> ResultTranslator.withPrivateScope(request, list)))
        : filtered;
  }

  private Future<CallResult> refuse(CallContext call, @Nullable String tool) {
    if (tool == null || !call.server().tools().permits(tool)) {
      return call.respond(
          new UpstreamErrors(call.server().name())
              .failure(
                  RpcException.FORBIDDEN,
                  "does not offer this tool through the gateway. See tools/list."));
    }
    RpcException denial = authorizer.toolDenial(call.server(), call.caller(), tool);
    // Over HTTP a refusal has the status 403, which is of use only if another scope would help.
    return denial.scope() == null ? call.respond(denial) : Future.failedFuture(denial);
  }

  private RpcMessage filter(
      ServerConfig server,
      RpcMessage list,
      boolean fromStart,
      Predicate<@Nullable String> offered) {
    ShallowObject page = ShallowObject.of(list.result());
    if (fromStart && page.has("tools") && !page.has("nextCursor")) {
      warnings.onToolsListed(server, page.elements("tools"));
    }
    return ToolFilter.retain(list, tool -> offered.test(tool.stringMember("name")));
  }
}
