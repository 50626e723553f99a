package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.DetectedProtocol.Support;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A sessionless call at a sessionless server. Only its id and its progress token change. */
final class PassThroughCall extends PooledCall {
  /** The errors with which a server with sessions refuses a sessionless request, if it does. */
  private static final Set<Integer> SESSION_REQUIRED_CODES =
      Set.of(RpcException.BAD_GATEWAY, RpcException.INVALID_REQUEST, -32000);

  private final @Nullable Runnable retry;

  /** {@code retry} repeats a harmless request, in case the server has changed its revision. */
  PassThroughCall(SessionPool pool, SessionlessRequest caller, @Nullable Runnable retry) {
    super(pool, caller, isolation(caller.request), false);
    this.retry = retry;
  }

  private static Isolation isolation(RpcMessage request) {
    return RequestMeta.mayCauseUnlabelledMessages(request) ? Isolation.EXCLUSIVE : Isolation.NONE;
  }

  @Override
  void start(PooledSession ready) {
    ready.send(this, caller.request, this::answer);
  }

  private void answer(RpcMessage response) {
    RpcMessage request = caller.request;
    Upstream server = pool.server;
    RpcException failure = response.failure();
    if (failure != null && pool.endReason() != null) {
      // The gateway's own failure says nothing about the server's revision.
      caller.answer(response);
    } else if (failure != null
        && retry != null
        && !ProtocolNegotiator.REVISION_NEUTRAL_CODES.contains(failure.code())) {
      server.protocol().set(Support.UNKNOWN);
      retry.run();
    } else if (failure != null) {
      if (SESSION_REQUIRED_CODES.contains(failure.code())) {
        server.protocol().set(Support.UNKNOWN);
      }
      caller.answer(response);
    } else if (requireNonNull(response.result()).member(ResultTranslator.TYPE) == null) {
      server.protocol().set(Support.UNKNOWN);
      caller.answer(ResultTranslator.toSessionless(request, response, null));
    } else if (request.is(McpRevision.LISTEN)) {
      caller.answer(SubscriptionFilter.tag(response, request.id()));
    } else {
      caller.answer(
          server.personal() ? ResultTranslator.withPrivateScope(request, response) : response);
    }
  }

  @Override
  void onServerMessage(RpcMessage message) {
    if (message.isRequest()) {
      requireNonNull(session)
          .refuse(message, "A sessionless server asks with an input_required result.");
    } else {
      caller.sendNotification(
          message.with(SubscriptionFilter.subscription(message), caller.request.id()));
    }
  }
}
