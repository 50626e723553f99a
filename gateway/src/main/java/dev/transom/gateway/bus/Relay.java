package dev.transom.gateway.bus;

import dev.transom.gateway.cluster.Tunnel;
import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;

/**
 * Listens to a socket whose client resumes a connection on another node, and carries the frames
 * both ways. All that they mean is for that node to judge.
 */
final class Relay implements Wire.Listener {
  private final Wire socket;
  private final Tunnel tunnel;

  Relay(Wire socket, Tunnel tunnel) {
    this.socket = socket;
    this.tunnel = tunnel;
    tunnel.open(new Back());
  }

  @Override
  public void onFrame(JsonText frame) {
    tunnel.send(frame);
    if (tunnel.isFull()) {
      socket.setPaused(true);
    }
  }

  @Override
  public void onDrain() {
    tunnel.setPaused(false);
  }

  @Override
  public void onClose(boolean lost) {
    if (lost) {
      tunnel.abort();
    } else {
      tunnel.close(Wire.GOING_AWAY, "");
    }
  }

  private final class Back implements Wire.Listener {
    @Override
    public void onFrame(JsonText frame) {
      socket.send(frame);
      if (socket.isFull()) {
        tunnel.setPaused(true);
      }
    }

    @Override
    public void onDrain() {
      socket.setPaused(false);
    }

    @Override
    public void onClose(boolean lost) {
      Failure ending = tunnel.ending();
      socket.close(
          lost ? Wire.GOING_AWAY : ending.code(),
          lost ? "The node of the gateway that had it has gone." : ending.getMessage());
    }
  }
}
