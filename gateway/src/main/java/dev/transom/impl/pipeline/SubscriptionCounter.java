package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.session.JsonDigest;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Counts one session's subscriptions and log level against the gateway's buffers. They are kept in
 * several places on the way to the server, so that a new session there can be given them again.
 */
final class SubscriptionCounter {
  private static final int COPIES = 4;
  private static final int BYTES_PER_SUBSCRIPTION = 512;

  private final MemoryReservation memory;
  private final Map<JsonDigest, Long> bytes = new HashMap<>();

  SubscriptionCounter(MemoryReservation memory) {
    this.memory = memory;
  }

  static boolean appliesTo(RpcMessage request) {
    return request.is(RpcMessage.SUBSCRIBE)
        || request.is(RpcMessage.UNSUBSCRIBE)
        || request.is(RpcMessage.SET_LEVEL);
  }

  /** Takes a request that is on its way to a server. */
  void count(String server, RpcMessage request) {
    JsonSlice subject =
        request.is(RpcMessage.SET_LEVEL) ? JsonSlice.NULL : JsonSlice.quote(request.uri());
    JsonDigest key = JsonDigest.of(List.of(JsonSlice.quote(server), subject));
    memory.add(-requireNonNullElse(bytes.remove(key), 0L));
    if (!request.is(RpcMessage.UNSUBSCRIBE)) {
      long cost = BYTES_PER_SUBSCRIPTION + (long) COPIES * request.size();
      bytes.put(key, cost);
      memory.add(cost);
    }
  }

  void close() {
    memory.close();
  }
}
