package dev.transom.transports.sockjs;

import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Text;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;

/** A browser's connection to another node, which passes its frames on over a wire. */
public final class RelayedSocket extends Socket {
  private final Wire relay;

  public RelayedSocket(Context context, Limits limits, Wire relay) {
    super(context, limits);
    this.relay = relay;
  }

  /** Starts delivery to {@code listener}, and returns what must listen to the wire. */
  public Listener start(Listener listener) {
    open(listener);
    return new Listener() {
      @Override
      public void onFrame(JsonText frame) {
        arrived(0);
        receive(frame);
      }

      @Override
      public void onDrain() {
        flush();
      }

      @Override
      public void onClose(boolean lost) {
        unsent.clear();
        ended(lost);
      }
    };
  }

  @Override
  void flush() {
    while (!unsent.isEmpty() && !relay.isFull()) {
      Text frame = unsent.remove();
      relay.send(frame);
      backlog.taken((long) frame.size() + Backlog.OVERHEAD);
    }
  }

  @Override
  void sendHeartbeat() {
    // The other node sends those.
  }

  @Override
  void setReading(boolean reading) {
    relay.setPaused(!reading);
  }

  @Override
  void dropUnsent() {
    unsent.clear();
  }

  @Override
  void sayGoodbye(int code, String reason) {
    unsent.forEach(relay::send);
    unsent.clear();
    relay.close(code, reason);
  }
}
