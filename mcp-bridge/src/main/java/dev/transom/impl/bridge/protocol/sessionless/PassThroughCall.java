package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A sessionless call at a sessionless server. Only its id and its progress token change. */
final class PassThroughCall extends PooledCall {
  /** What a server with sessions says to a request that has none, if it says anything. */
  private static final Set<Integer> DOUBTS =
      Set.of(RpcException.BAD_GATEWAY, RpcException.INVALID_REQUEST, -32000);

  private final SessionlessRequest ticket;
  private final @Nullable Runnable again;

  /**
   * {@code again} is for a request that is safe to repeat, should the server's era have changed.
   */
  PassThroughCall(SessionPool pool, SessionlessRequest ticket, @Nullable Runnable again) {
    super(
        pool,
        RequestMeta.mayCauseUnlabelledMessages(ticket.request)
            ? Isolation.EXCLUSIVE
            : Isolation.NONE,
        null,
        ticket.request);
    this.ticket = ticket;
    this.again = again;
    ticket.attach(this);
  }

  @Override
  void start(PooledSession ready) {
    if (ticket.request.is(RpcMessage.LIST_TOOLS)) {
      pool.workers().forEach(one -> one.session.forgetTools());
    }
    ready.send(this, ticket.request, this::answer);
  }

  private void answer(RpcMessage response) {
    RpcMessage request = ticket.request;
    Upstream server = pool.server;
    RpcException failure = response.failure();
    if (failure != null
        && again != null
        && !ProtocolNegotiator.REVISION_NEUTRAL_CODES.contains(failure.code())) {
      server.protocol().set(DetectedProtocol.Support.UNKNOWN);
      again.run();
    } else if (failure != null) {
      if (DOUBTS.contains(failure.code())) {
        server.protocol().set(DetectedProtocol.Support.UNKNOWN);
      }
      ticket.answer(response);
    } else if (requireNonNull(response.result()).member(ResultTranslator.TYPE) == null) {
      server.protocol().set(DetectedProtocol.Support.UNKNOWN);
      ticket.answer(ResultTranslator.toSessionless(request, response, null));
    } else if (request.is(McpRevision.LISTEN)) {
      ticket.answer(SubscriptionFilter.tag(response, request.id()));
    } else {
      boolean filtered =
          request.is(RpcMessage.LIST_TOOLS) && !server.tools().equals(ToolFilter.ALL);
      ticket.answer(
          filtered || server.personal()
              ? ResultTranslator.withPrivateScope(request, response)
              : response);
    }
  }

  @Override
  void hear(RpcMessage message) {
    if (message.isRequest()) {
      requireNonNull(worker)
          .refuse(message, "A sessionless server asks with an input_required result.");
    } else {
      ticket.tell(message.with(SubscriptionFilter.subscription(message), ticket.request.id()));
    }
  }

  @Override
  void fail(RpcException reason) {
    ticket.fail(reason);
  }
}
