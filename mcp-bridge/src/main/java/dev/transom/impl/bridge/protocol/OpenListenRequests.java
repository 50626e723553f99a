package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.HashSet;
import java.util.Set;

/** The {@code subscriptions/listen} requests that are open on one link. */
public final class OpenListenRequests {
  private final Set<IdKey> open = new HashSet<>(0);

  /** Takes each message on its way to the server. */
  public void note(RpcMessage message) {
    if (message.is(McpRevision.LISTEN)) {
      open.add(IdKey.of(message.id().copy()));
    } else if (message.is(RpcMessage.CANCELLED)) {
      open.remove(IdKey.of(message.cancelledId()));
    }
  }

  /** Returns a server's message, with the cancellation that ends a stream as its response. */
  public RpcMessage read(RpcMessage message) {
    if (open.isEmpty()) {
      return message;
    } else if (message.isResponse()) {
      open.remove(IdKey.of(message.id()));
    } else if (message.is(RpcMessage.CANCELLED) && open.remove(IdKey.of(message.cancelledId()))) {
      return SubscriptionFilter.finalResult(message.cancelledId());
    }
    return message;
  }
}
