package dev.transom.impl.upstream;

import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;

/**
 * Lists an open page's tools, at once and after each change, whether or not any client does. It
 * belongs to one event loop, but any thread may create and stop it.
 */
final class PageToolsRecorder implements SessionListener {
  private static final Duration MIN_INTERVAL = Duration.ofMillis(250);

  private final Context context;
  private final UpstreamSession session;
  private final ListPaginator paginator;
  private final Consumer<List<JsonSlice>> onListed;
  private State state = State.LISTING;

  private enum State {
    CURRENT,
    /** A list is on its way, or has come less than {@link #MIN_INTERVAL} ago. */
    LISTING,
    /** The same, and the tools have changed since. */
    OUTDATED,
    ENDED
  }

  PageToolsRecorder(
      Context context, Upstream page, Limits limits, Consumer<List<JsonSlice>> onListed) {
    this.context = context;
    this.onListed = onListed;
    this.paginator = new ListPaginator(page.name(), "tools", limits);
    this.session =
        new UpstreamSession(
            context,
            page,
            limits,
            ProtocolNegotiator.with(ProtocolNegotiator.GATEWAY_PARAMS),
            this);
    context.runOnContext(
        v -> {
          session.disableIdleTimeout();
          session.setListening(true, false);
          list();
        });
  }

  private void list() {
    state = State.LISTING;
    paginator
        .all(
            params ->
                session.request(
                    RpcMessage.call(JsonSlice.number(1), RpcMessage.LIST_TOOLS, params.build())))
        .onSuccess(onListed::accept)
        .onComplete(done -> Clock.of(context.owner()).runAfter(MIN_INTERVAL, this::listIfOutdated));
  }

  private void listIfOutdated() {
    if (state == State.OUTDATED) {
      list();
    } else if (state == State.LISTING) {
      state = State.CURRENT;
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    boolean changed = message.is("notifications/tools/list_changed");
    if (message.isRequest()) {
      session.send(message.errorResponse(RpcException.methodNotFound("Only tools are listed.")));
    } else if (changed && state == State.CURRENT) {
      list();
    } else if (changed && state == State.LISTING) {
      state = State.OUTDATED;
    }
  }

  @Override
  public void onEnd(RpcException reason) {
    state = State.ENDED;
  }

  void stop() {
    context.runOnContext(v -> session.end(EndReasons.clientLeft()));
  }
}
