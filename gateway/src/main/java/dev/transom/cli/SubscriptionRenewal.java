package dev.transom.cli;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries a sessionless client's {@code subscriptions/listen} over to the next gateway. Such a
 * request runs nothing, so it is safe to send again. It belongs to one event loop.
 */
final class SubscriptionRenewal {
  /** A stream may break a moment before the gateway is known to have ended. */
  private static final Duration GRACE = Duration.ofSeconds(1);

  private final Clock clock;
  private final Consumer<RpcMessage> toClient;
  private final Map<IdKey, Subscription> open = new HashMap<>();
  private boolean gatewayEnded;

  private static final class Subscription {
    final RpcMessage request;
    boolean acknowledged;

    /** The response that ended it, while that is kept from the client. */
    @Nullable RpcMessage end;

    Subscription(RpcMessage request) {
      this.request = request;
    }
  }

  SubscriptionRenewal(Vertx vertx, Consumer<RpcMessage> toClient) {
    this.clock = Clock.of(vertx);
    this.toClient = toClient;
  }

  void onSent(RpcMessage message) {
    if (message.isRequest() && message.is(McpRevision.LISTEN)) {
      open.put(IdKey.of(message.id().copy()), new Subscription(message));
    } else if (message.is(RpcMessage.CANCELLED)) {
      open.remove(IdKey.of(message.cancelledId()));
    }
  }

  /** Passes a message of the gateway on to the client, unless it belongs to a renewal. */
  void onReceived(RpcMessage message) {
    JsonSlice id = open.isEmpty() ? null : subscriptionId(message);
    Subscription subscription = id == null ? null : open.get(IdKey.of(id));
    if (subscription == null) {
      toClient.accept(message);
    } else if (message.isResponse()) {
      onEnd(subscription, message);
    } else if (subscription.acknowledged) {
      for (String list : SubscriptionFilter.of(message).lists()) {
        toClient.accept(
            SubscriptionFilter.tag(RpcMessage.listChanged(list), subscription.request.id()));
      }
    } else {
      subscription.acknowledged = true;
      toClient.accept(message);
    }
  }

  private static @Nullable JsonSlice subscriptionId(RpcMessage message) {
    if (message.isResponse()) {
      return message.id();
    }
    return message.is(SubscriptionFilter.ACKNOWLEDGED)
        ? SubscriptionFilter.subscription(message)
        : null;
  }

  private void onEnd(Subscription subscription, RpcMessage response) {
    subscription.end = response;
    if (subscription.acknowledged) {
      clock.runAfter(GRACE, () -> endUnlessRenewed(subscription, response));
    } else {
      endUnlessRenewed(subscription, response);
    }
  }

  private void endUnlessRenewed(Subscription subscription, RpcMessage response) {
    if (!gatewayEnded
        && response.equals(subscription.end)
        && open.remove(IdKey.of(response.id()), subscription)) {
      toClient.accept(response);
    }
  }

  void onGatewayEnded() {
    gatewayEnded = true;
  }

  /** Sends the requests of the subscriptions that have ended with the last gateway. */
  void renew(Consumer<RpcMessage> toGateway) {
    gatewayEnded = false;
    for (Subscription subscription : List.copyOf(open.values())) {
      if (subscription.end != null) {
        subscription.end = null;
        toGateway.accept(subscription.request);
      }
    }
  }
}
