package dev.transom.impl.transport.link;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/** Passes all that one link delivers to another, and pauses it while the other is full. */
public final class LinkPump implements Link.Listener {
  private final Link from;
  private final Link to;

  private LinkPump(Link from, Link to) {
    this.from = from;
    this.to = to;
  }

  /** Opens two links of one event loop, each towards the other. */
  public static void join(Link one, Link other) {
    one.open(new LinkPump(one, other));
    other.open(new LinkPump(other, one));
  }

  @Override
  public void onMessage(RpcMessage message) {
    to.send(message);
    if (to.writeQueueFull()) {
      from.setPaused(true);
    }
  }

  @Override
  public void onDrain() {
    to.setPaused(false);
  }

  @Override
  public void onClose(RpcException reason) {
    to.close(reason);
  }
}
