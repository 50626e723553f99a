package dev.transom.impl.transport.link;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * A two-way stream of messages that can be paused, and closed with a reason. A link belongs to one
 * event loop: it is used there, and calls its listener there.
 */
public interface Link {

  /** Starts delivery. Called once, before anything else. */
  void open(Listener listener);

  /** Queues a message, even when full: it is for the sender to stop. Does nothing once closed. */
  void send(RpcMessage message);

  /** Tells whether the sender should wait for {@link Listener#onDrain}. */
  boolean writeQueueFull();

  /** Stops or resumes delivery, and with it the peer. */
  void setPaused(boolean paused);

  /** Ends the link and frees what is behind it. The listener is not called any more. */
  void close(RpcException reason);

  /** Receives what the link delivers. */
  interface Listener {
    void onMessage(RpcMessage message);

    /** The link was full, and has room again. */
    void onDrain();

    /** The peer ended the link or failed. Nothing follows. */
    void onClose(RpcException reason);
  }
}
