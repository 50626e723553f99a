package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A session's link to a published server, which outlasts the tab that it began with. It stays with
 * one tab until that leaves, then takes the newest of the same origin as soon as there is one, and
 * tells its client that the lists have changed.
 */
final class FailoverLink extends AbstractLink implements Link.Listener {

  final PublicationRegistry.Offer offer;

  private final Context context;
  private final Predicate<PublicationRegistry.Offer> admits;
  private final PublicationRegistry publications;
  private final boolean takesTurns;
  private final Map<IdKey, JsonSlice> open = new HashMap<>();
  private final Map<String, RpcMessage> subscriptions = new HashMap<>();
  private List<String> offered = List.of();
  private @Nullable IdKey greeting;
  private @Nullable Link port;
  private long renewals;

  FailoverLink(
      Context context,
      PublicationRegistry.Offer offer,
      Predicate<PublicationRegistry.Offer> admits,
      PublicationRegistry publications,
      boolean takesTurns) {
    this.takesTurns = takesTurns;
    this.admits = admits;
    this.context = context;
    this.offer = offer;
    this.publications = publications;
  }

  /** A tab has come. Called from any thread. */
  void wake() {
    context.runOnContext(v -> join());
  }

  private void join() {
    PublicationRegistry.Connector hub =
        port != null || isClosed() ? null : publications.newest(offer, admits);
    if (hub != null) {
      Link joined = hub.connect(context, takesTurns);
      port = joined;
      joined.open(this);
      joined.setPaused(isPaused());
      subscriptions
          .values()
          .forEach(
              request ->
                  joined.send(request.withId(JsonSlice.quote("transom-renewal-" + ++renewals))));
      offered.forEach(list -> deliver(RpcMessage.listChanged(list)));
    }
  }

  @Override
  public void send(RpcMessage message) {
    join();
    if (port == null) {
      if (message.isRequest()) {
        String why =
            "The page that publishes \""
                + offer.name()
                + "\" is not open. Open it, and call again.";
        RpcMessage answer =
            message.is(RpcMessage.PING)
                ? RpcMessage.result(message.id(), JsonSlice.EMPTY_OBJECT)
                : RpcMessage.error(message.id(), new RpcException(RpcException.UNAVAILABLE, why));
        context.runOnContext(v -> deliver(answer));
      }
      return;
    }
    note(message);
    port.send(message);
  }

  private void note(RpcMessage message) {
    if (message.isRequest()) {
      open.put(IdKey.of(message.id()), message.id().copy());
    }
    if (message.is(RpcMessage.INITIALIZE)) {
      greeting = IdKey.of(message.id());
    } else if (message.is(RpcMessage.CANCELLED)) {
      open.remove(IdKey.of(message.cancelledId()));
    } else if (message.is(RpcMessage.SUBSCRIBE)
        && SubscriptionFilter.hasRoom(subscriptions.size(), message.uri())) {
      subscriptions.put(
          message.uri(),
          RpcMessage.call(
              JsonSlice.number(0),
              RpcMessage.SUBSCRIBE,
              JsonSlice.object().put("uri", message.uri()).build()));
    } else if (message.is(RpcMessage.UNSUBSCRIBE)) {
      subscriptions.remove(message.uri());
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (!message.isResponse()) {
      deliver(message);
    } else if (open.remove(IdKey.of(message.id())) != null) {
      deliver(IdKey.of(message.id()).equals(greeting) ? promisingChanges(message) : message);
    }
  }

  private RpcMessage promisingChanges(RpcMessage welcome) {
    greeting = null;
    ShallowObject result = ShallowObject.of(welcome.result());
    ShallowObject capabilities = result.object("capabilities");
    offered = McpCapabilities.lists(capabilities);
    return offered.isEmpty()
        ? welcome
        : welcome.withResult(
            result.put("capabilities", McpCapabilities.withListChanged(capabilities)));
  }

  @Override
  public void onDrain() {
    drained();
  }

  @Override
  public void onClose(RpcException reason) {
    port = null;
    // Any other reason is about this session or the gateway, and another tab would not help.
    if (reason.code() != RpcException.BAD_GATEWAY) {
      end(reason);
      return;
    }
    List<JsonSlice> lost = List.copyOf(open.values());
    open.clear();
    lost.forEach(id -> deliver(RpcMessage.error(id, reason)));
    join();
    drained();
  }

  @Override
  public boolean writeQueueFull() {
    return port != null && port.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    if (port != null) {
      port.setPaused(isPaused());
    }
  }

  @Override
  protected void release(RpcException reason) {
    publications.forget(this);
    if (port != null) {
      port.close(reason);
      port = null;
    }
  }
}
