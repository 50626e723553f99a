package dev.transom.impl.transport.bus;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;

/** Carries the event bus's frames to and from one client. It belongs to one event loop. */
public interface FrameTransport {
  int GOING_AWAY = 1001;
  int BROKEN_FRAMING = 1007;
  int POLICY_VIOLATION = 1008;
  int TOO_BIG = 1009;
  int TRY_LATER = 1013;

  /** Receives the client's frames, and the events of the transport. */
  interface Listener {
    /** Takes a frame, which is not yet known to be JSON. */
    void onFrame(JsonSlice frame);

    void onDrain();

    /**
     * Called last, when the transport has closed.
     *
     * @param lost whether the connection broke, and neither side had meant to end it
     */
    void onClose(boolean lost);
  }

  /** Queues a frame, even when full: it is for the sender to stop. */
  void send(Utf8Sequence frame);

  boolean writeQueueFull();

  /** Stops or resumes the delivery of frames, and with it the peer. */
  void setPaused(boolean paused);

  /** Notes that the client serves calls too, so that what it sends is read as answers. */
  default void setPublishing() {}

  /** Closes with a WebSocket status code and a reason of at most 123 bytes. */
  void close(int code, String reason);
}
