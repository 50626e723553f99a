package dev.transom.bridge.revision;

import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Later;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Refuses a call over HTTP whose {@code Mcp-Param} headers do not repeat its arguments. */
public final class HeaderGuard implements Callee {
  private final Callee server;
  private final ToolHeaders tools;

  public HeaderGuard(String name, Limits limits, Callee server) {
    this.server = server;
    this.tools = new ToolHeaders(name, limits, this::ask);
  }

  @Override
  public Handle call(Inquiry inquiry) {
    Message request = inquiry.request();
    Function<String, @Nullable String> headers = inquiry.headers();
    if (request.is(Message.LIST_TOOLS)) {
      return server.call(
          inquiry.with(
              request,
              message -> {
                tools.learn(message);
                inquiry.out().accept(message);
              }));
    } else if (headers == null || request.toolName() == null) {
      return server.call(inquiry);
    }
    // The schema may have changed, so a mismatch is checked again with the latest.
    Future<?> known =
        tools
            .know(request)
            .compose(
                done ->
                    tools.check(request, headers) == null
                        ? Future.succeededFuture()
                        : tools.refresh(request).mapEmpty());
    return new Later(
        known,
        () -> {
          Failure mismatch = tools.check(request, headers);
          return mismatch == null ? server.call(inquiry) : inquiry.refuse(mismatch);
        });
  }
}
