package dev.transom.cli;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.ForwardingLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Vertx;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A link to a gateway that may be replaced by another. While there is none, or one that its pages
 * have not found yet, it keeps the client's messages and is full. After a replacement it tells the
 * client that the lists have changed. The link below it opens the new session.
 */
final class RestartAwareLink extends ForwardingLink {
  /** What a client begins with. No page can change their answers, so they wait for none. */
  private static final Set<String> OPENING_REQUESTS =
      Set.of(RpcMessage.INITIALIZE, McpRevision.DISCOVER, RpcMessage.PING);

  private final SubscriptionRenewal subscriptions;
  private final Queue<RpcMessage> waiting = new ArrayDeque<>();
  private @Nullable IdKey initializeId;
  private List<String> changingLists = List.of();

  /** The lists that the client may have from an earlier gateway. */
  private List<String> outdatedLists = List.of();

  private State state = State.UP;

  /** What the link knows of the gateway. */
  enum State {
    DOWN,
    /** It answers, but open pages may be about to publish. */
    AWAITING_PAGES,
    UP
  }

  RestartAwareLink(Vertx vertx, Link link) {
    super(link);
    this.subscriptions = new SubscriptionRenewal(vertx, this::deliver);
  }

  void setState(State next) {
    state = next;
    if (next == State.DOWN) {
      outdatedLists = changingLists;
      subscriptions.onGatewayEnded();
    }
    while (!waiting.isEmpty() && mayPass(waiting.element())) {
      forward(waiting.remove());
    }
    if (next == State.UP) {
      subscriptions.renew(super::send);
      outdatedLists.forEach(list -> deliver(RpcMessage.listChanged(list)));
      outdatedLists = List.of();
    }
    onDrain();
  }

  private boolean mayPass(RpcMessage message) {
    return switch (state) {
      case DOWN -> false;
      case AWAITING_PAGES -> !message.isRequest() || OPENING_REQUESTS.contains(message.method());
      case UP -> true;
    };
  }

  @Override
  public void send(RpcMessage message) {
    if (waiting.isEmpty() && mayPass(message)) {
      forward(message);
    } else {
      waiting.add(message);
    }
  }

  private void forward(RpcMessage message) {
    subscriptions.onSent(message);
    if (message.isRequest() && message.is(RpcMessage.INITIALIZE)) {
      initializeId = IdKey.of(message.id());
    }
    super.send(message);
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (initializeId != null
        && message.isResponse()
        && initializeId.equals(IdKey.of(message.id()))) {
      initializeId = null;
      changingLists =
          McpCapabilities.changingLists(ShallowObject.of(message.result()).object("capabilities"));
    }
    subscriptions.onReceived(message);
  }

  private void deliver(RpcMessage message) {
    super.onMessage(message);
  }

  @Override
  public boolean writeQueueFull() {
    return !waiting.isEmpty() || super.writeQueueFull();
  }

  @Override
  public void close(RpcException reason) {
    waiting.clear();
    super.close(reason);
  }

  @Override
  public void onDrain() {
    if (!writeQueueFull()) {
      super.onDrain();
    }
  }
}
