package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.ToolParamHeaders;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.DeferredCallHandle;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Refuses a call over HTTP whose {@code Mcp-Param} headers do not repeat its arguments. */
public final class ParamHeaderValidator implements CallHandler {
  private final CallHandler server;
  private final ToolParamHeaders tools;

  public ParamHeaderValidator(Vertx vertx, String name, Limits limits, CallHandler server) {
    this.server = server;
    this.tools = new ToolParamHeaders(vertx, name, limits, this::request);
  }

  public void close() {
    tools.close();
  }

  @Override
  public CallHandle call(Call call) {
    RpcMessage request = call.request();
    Function<String, @Nullable String> headers = call.headers();
    if (request.is(RpcMessage.LIST_TOOLS)) {
      return server.call(
          call.with(
              request,
              message -> {
                tools.recordTools(message);
                call.sink().accept(message);
              }));
    } else if (headers == null || request.toolName() == null) {
      return server.call(call);
    }
    // The schema may have changed, so a mismatch is checked again with the latest.
    Future<?> known =
        tools
            .awaitSchema(request)
            .compose(
                done ->
                    tools.check(request, headers) == null
                        ? Future.succeededFuture()
                        : tools.refresh(request).mapEmpty());
    return new DeferredCallHandle(
        known,
        () -> {
          RpcException mismatch = tools.check(request, headers);
          return mismatch == null ? server.call(call) : call.refuse(mismatch);
        });
  }
}
