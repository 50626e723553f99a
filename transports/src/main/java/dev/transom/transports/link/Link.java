package dev.transom.transports.link;

import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;

/**
 * A two-way stream of messages that can be paused, and closed with a reason. A link belongs to one
 * event loop: it is used there, and calls its listener there.
 */
public interface Link {

  /** Starts delivery. Called once, before anything else. */
  void open(Listener listener);

  /** Queues a message, even when full: it is for the sender to stop. Does nothing once closed. */
  void send(Message message);

  /** Tells whether the sender should wait for {@link Listener#onDrain}. */
  boolean isFull();

  /** Stops or resumes delivery, and with it the peer. */
  void setPaused(boolean paused);

  /** Ends the link and frees what is behind it. The listener is not called any more. */
  void close(Failure reason);

  /** Receives what the link delivers. */
  interface Listener {
    void onMessage(Message message);

    /** The link was full, and has room again. */
    void onDrain();

    /** The peer ended the link or failed. Nothing follows. */
    void onClose(Failure reason);
  }
}
