package dev.transom.impl.cluster;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/** A link whose other end is on another node. */
public final class TunnelLink implements Link {
  private final ClusterTunnel tunnel;

  public TunnelLink(ClusterTunnel tunnel) {
    this.tunnel = tunnel;
  }

  @Override
  public void open(Listener listener) {
    tunnel.open(
        new FrameTransport.Listener() {
          @Override
          public void onFrame(JsonSlice frame) {
            // The node that received the message first has applied its own limits.
            if (RpcMessage.read(frame, Limits.RELAY) instanceof RpcMessage message) {
              listener.onMessage(message);
            } else {
              RpcException reason =
                  new RpcException(
                      RpcException.BAD_GATEWAY,
                      "Another node of the gateway has sent a message that is not JSON-RPC.");
              close(reason);
              listener.onClose(reason);
            }
          }

          @Override
          public void onDrain() {
            listener.onDrain();
          }

          @Override
          public void onClose(boolean lost) {
            listener.onClose(tunnel.closeReason());
          }
        });
  }

  @Override
  public void send(RpcMessage message) {
    tunnel.send(message.text());
  }

  @Override
  public boolean writeQueueFull() {
    return tunnel.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    tunnel.setPaused(paused);
  }

  @Override
  public void close(RpcException reason) {
    tunnel.close(reason.code(), reason.getMessage());
  }
}
