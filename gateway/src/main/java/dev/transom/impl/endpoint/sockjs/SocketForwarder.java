package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.cluster.ClusterTunnel;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;

/**
 * Listens to a socket whose client resumes a connection on another node, and carries the frames
 * both ways. All that they mean is for that node to judge.
 */
final class SocketForwarder implements FrameTransport.Listener {
  private final FrameTransport socket;
  private final ClusterTunnel tunnel;

  SocketForwarder(FrameTransport socket, ClusterTunnel tunnel) {
    this.socket = socket;
    this.tunnel = tunnel;
    tunnel.open(new Back());
  }

  @Override
  public void onFrame(JsonSlice frame) {
    tunnel.send(frame);
    if (tunnel.writeQueueFull()) {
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
      tunnel.close(FrameTransport.GOING_AWAY, "");
    }
  }

  private final class Back implements FrameTransport.Listener {
    @Override
    public void onFrame(JsonSlice frame) {
      socket.send(frame);
      if (socket.writeQueueFull()) {
        tunnel.setPaused(true);
      }
    }

    @Override
    public void onDrain() {
      socket.setPaused(false);
    }

    @Override
    public void onClose(boolean lost) {
      RpcException ending = tunnel.closeReason();
      socket.close(
          lost ? FrameTransport.GOING_AWAY : ending.code(),
          lost ? "The node of the gateway that had it has gone." : ending.getMessage());
    }
  }
}
