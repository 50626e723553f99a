package dev.transom.gateway.cluster;

import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;

/** A link whose other end is on another node. */
public final class TunnelLink implements Link {
  private final Tunnel tunnel;
  private final Limits limits;

  public TunnelLink(Tunnel tunnel, Limits limits) {
    this.tunnel = tunnel;
    // The node that first had a message has applied its own.
    this.limits = limits.forRelay();
  }

  @Override
  public void open(Listener listener) {
    tunnel.open(
        new Wire.Listener() {
          @Override
          public void onFrame(JsonText frame) {
            listener.onMessage((Message) Message.read(frame, limits));
          }

          @Override
          public void onDrain() {
            listener.onDrain();
          }

          @Override
          public void onClose(boolean lost) {
            listener.onClose(tunnel.ending());
          }
        });
  }

  @Override
  public void send(Message message) {
    tunnel.send(message.text());
  }

  @Override
  public boolean isFull() {
    return tunnel.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    tunnel.setPaused(paused);
  }

  @Override
  public void close(Failure reason) {
    tunnel.close(reason.code(), reason.getMessage());
  }
}
