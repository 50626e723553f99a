package dev.transom.bridge.revision;

import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import java.util.HashSet;
import java.util.Set;

/** The {@code subscriptions/listen} requests that are open on one link. */
final class Streams {
  private final Set<IdKey> open = new HashSet<>(0);

  /** Takes each message on its way to the server. */
  void note(Message message) {
    if (message.is(Revision.LISTEN)) {
      open.add(IdKey.of(message.id().copy()));
    } else if (message.is(Message.CANCELLED)) {
      open.remove(IdKey.of(message.cancelledId()));
    }
  }

  /** Returns a server's message, with the cancellation that ends a stream as its response. */
  Message read(Message message) {
    if (open.isEmpty()) {
      return message;
    } else if (message.isResponse()) {
      open.remove(IdKey.of(message.id()));
    } else if (message.is(Message.CANCELLED) && open.remove(IdKey.of(message.cancelledId()))) {
      return Filter.ending(message.cancelledId());
    }
    return message;
  }
}
