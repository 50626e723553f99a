package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/** One client's session, with one server or with the catalog. It belongs to one event loop. */
public interface McpSession {
  /** Returns what takes the client's requests, and opens the session if that is needed. */
  CallHandler open();

  boolean isOpen();

  /** Relays a notification, or a response to a request of the server, if the session is open. */
  void send(RpcMessage message);

  /**
   * Says how the client takes the server's notifications and requests.
   *
   * @param hasStream whether it has a stream open for them, which keeps it from being evicted
   */
  void setListening(boolean listening, boolean hasStream);

  /** Stops or resumes what comes from the server, for a client that reads slowly. */
  void setPaused(boolean paused);

  boolean writeQueueFull();

  /** Returns the open session as something that may be ended to make room for another. */
  Evictable evictable();

  /** Ends the session, and fails its calls with the reason. */
  void end(RpcException reason);
}
