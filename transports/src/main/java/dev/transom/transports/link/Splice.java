package dev.transom.transports.link;

import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;

/** Passes all that one link delivers to another, and pauses it while the other is full. */
public final class Splice implements Link.Listener {
  private final Link from;
  private final Link to;

  private Splice(Link from, Link to) {
    this.from = from;
    this.to = to;
  }

  /** Opens two links of one event loop, each towards the other. */
  public static void join(Link one, Link other) {
    one.open(new Splice(one, other));
    other.open(new Splice(other, one));
  }

  @Override
  public void onMessage(Message message) {
    to.send(message);
    if (to.isFull()) {
      from.setPaused(true);
    }
  }

  @Override
  public void onDrain() {
    to.setPaused(false);
  }

  @Override
  public void onClose(Failure reason) {
    to.close(reason);
  }
}
