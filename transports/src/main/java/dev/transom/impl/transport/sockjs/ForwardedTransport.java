package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;

/** A browser's connection to another cluster node, which forwards its frames through a tunnel. */
public final class ForwardedTransport extends SockJsConnection implements FrameTransport.Listener {
  private final FrameTransport tunnel;

  public ForwardedTransport(Context context, Limits limits, FrameTransport tunnel) {
    super(context, limits);
    this.tunnel = tunnel;
  }

  /** Starts delivery to {@code listener}, and returns the listener for the tunnel. */
  public Listener start(Listener listener) {
    open(listener);
    return this;
  }

  @Override
  public void onFrame(JsonSlice frame) {
    recordRead(0, false);
    receive(frame);
  }

  @Override
  public void onDrain() {
    flush();
  }

  @Override
  public void onClose(boolean lost) {
    markClosed(lost);
    drop();
  }

  @Override
  void drop() {
    unsent.clear();
    writeQueue.stop();
  }

  @Override
  void flush() {
    while (!unsent.isEmpty() && !tunnel.writeQueueFull()) {
      Utf8Sequence frame = unsent.remove();
      tunnel.send(frame);
      writeQueue.remove(WriteQueueMonitor.cost(frame.size()));
    }
  }

  @Override
  void sendHeartbeat() {
    // The other node sends those.
  }

  @Override
  void setReading(boolean reading) {
    tunnel.setPaused(!reading);
  }

  @Override
  void sendClose(int code, String reason) {
    unsent.forEach(tunnel::send);
    drop();
    tunnel.close(code, reason);
  }
}
