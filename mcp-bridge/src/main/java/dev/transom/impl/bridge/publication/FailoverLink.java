package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.multiplex.MultiplexerConnector;
import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A session's link to a published server, which survives the closing of a tab. It stays with one
 * publisher until that leaves, then connects to the newest of the same origin as soon as there is
 * one, and tells its client that the lists have changed.
 */
final class FailoverLink extends AbstractLink implements Link.Listener {

  final PublicationRegistry.Offer offer;

  private final Context context;
  private final Predicate<PublicationRegistry.Offer> admits;
  private final PublicationRegistry publications;
  private final Supplier<Object> owner;
  private final boolean exclusive;
  private final Map<IdKey, JsonSlice> pending = new HashMap<>();
  private final Set<String> subscriptions = new HashSet<>();
  private List<String> offeredLists = List.of();
  private @Nullable IdKey initializeId;
  private @Nullable Link current;
  private long renewalCount;

  FailoverLink(
      Context context,
      PublicationRegistry.Offer offer,
      Predicate<PublicationRegistry.Offer> admits,
      PublicationRegistry publications,
      Supplier<Object> owner,
      boolean exclusive) {
    this.owner = owner;
    this.exclusive = exclusive;
    this.admits = admits;
    this.context = context;
    this.offer = offer;
    this.publications = publications;
  }

  /** Connects to the new publisher if there is no current one. Any thread may call this. */
  void onPublisherAdded() {
    context.runOnContext(v -> connect());
  }

  private void connect() {
    MultiplexerConnector connector =
        current != null || isClosed() ? null : publications.newest(offer, admits);
    if (connector != null) {
      Link link = connector.connect(context, owner, exclusive);
      current = link;
      link.open(this);
      link.setPaused(isPaused());
      for (String uri : subscriptions) {
        JsonSlice id = JsonSlice.quote("transom-renewal-" + ++renewalCount);
        link.send(RpcMessage.call(id, RpcMessage.SUBSCRIBE, SubscriptionFilter.uriParams(uri)));
      }
      offeredLists.forEach(list -> deliver(RpcMessage.listChanged(list)));
    }
  }

  @Override
  public void send(RpcMessage message) {
    connect();
    if (current == null) {
      if (message.isRequest()) {
        RpcMessage answer =
            message.is(RpcMessage.PING)
                ? message.response(JsonSlice.EMPTY_OBJECT)
                : message.errorResponse(EndReasons.pageNotOpen(offer.name()));
        context.runOnContext(v -> deliver(answer));
      }
      return;
    }
    track(message);
    current.send(message);
  }

  private void track(RpcMessage message) {
    if (message.isRequest()) {
      pending.put(IdKey.of(message.id()), message.id().copy());
    }
    if (message.is(RpcMessage.INITIALIZE)) {
      initializeId = IdKey.of(message.id());
    } else if (message.is(RpcMessage.CANCELLED)) {
      pending.remove(IdKey.of(message.cancelledId()));
    } else if (message.is(RpcMessage.SUBSCRIBE)
        && SubscriptionFilter.hasRoom(subscriptions.size(), message.uri())) {
      subscriptions.add(message.uri());
    } else if (message.is(RpcMessage.UNSUBSCRIBE)) {
      subscriptions.remove(message.uri());
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (!message.isResponse()) {
      deliver(message);
    } else if (pending.remove(IdKey.of(message.id())) != null) {
      deliver(IdKey.of(message.id()).equals(initializeId) ? withListChanged(message) : message);
    }
  }

  private RpcMessage withListChanged(RpcMessage response) {
    initializeId = null;
    ShallowObject result = ShallowObject.of(response.result());
    ShallowObject capabilities = result.object("capabilities");
    offeredLists = McpCapabilities.lists(capabilities);
    return offeredLists.isEmpty()
        ? response
        : response.withResult(
            result.put("capabilities", McpCapabilities.withListChanged(capabilities)));
  }

  @Override
  public void onDrain() {
    notifyDrain();
  }

  @Override
  public void onClose(RpcException reason) {
    current = null;
    // Any other reason is about this session or the gateway, and another tab would not help.
    if (reason.code() != RpcException.BAD_GATEWAY) {
      end(reason);
      return;
    }
    List<JsonSlice> lost = List.copyOf(pending.values());
    pending.clear();
    lost.forEach(id -> deliver(RpcMessage.error(id, reason)));
    connect();
    notifyDrain();
  }

  @Override
  public boolean writeQueueFull() {
    return current != null && current.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    if (current != null) {
      current.setPaused(isPaused());
    }
  }

  @Override
  protected void release(RpcException reason) {
    publications.removeLink(this);
    if (current != null) {
      current.close(reason);
      current = null;
    }
  }
}
