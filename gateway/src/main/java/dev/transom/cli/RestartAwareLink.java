package dev.transom.cli;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * A link to a gateway that may be replaced by another. While there is none, it keeps the client's
 * messages and is full. When there is one again, it tells the client that the lists have changed.
 * The link below it opens the new session.
 */
final class RestartAwareLink implements Link, Link.Listener {
  private final Link link;
  private final Queue<RpcMessage> waiting = new ArrayDeque<>();
  private @Nullable Listener listener;
  private @Nullable IdKey initializeId;
  private List<String> changingLists = List.of();
  private boolean down;

  RestartAwareLink(Link link) {
    this.link = link;
  }

  void onGatewayDown() {
    down = true;
  }

  void onGatewayUp() {
    down = false;
    while (!waiting.isEmpty()) {
      send(waiting.remove());
    }
    changingLists.forEach(list -> deliver(RpcMessage.listChanged(list)));
    onDrain();
  }

  @Override
  public void open(Listener newListener) {
    listener = newListener;
    link.open(this);
  }

  @Override
  public void send(RpcMessage message) {
    if (down) {
      waiting.add(message);
      return;
    } else if (message.isRequest() && message.is(RpcMessage.INITIALIZE)) {
      initializeId = IdKey.of(message.id());
    }
    link.send(message);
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
    deliver(message);
  }

  private void deliver(RpcMessage message) {
    if (listener != null) {
      listener.onMessage(message);
    }
  }

  @Override
  public boolean writeQueueFull() {
    return down || link.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    link.setPaused(paused);
  }

  @Override
  public void close(RpcException reason) {
    listener = null;
    waiting.clear();
    link.close(reason);
  }

  @Override
  public void onDrain() {
    if (listener != null && !writeQueueFull()) {
      listener.onDrain();
    }
  }

  @Override
  public void onClose(RpcException reason) {
    requireNonNull(listener).onClose(reason);
  }
}
