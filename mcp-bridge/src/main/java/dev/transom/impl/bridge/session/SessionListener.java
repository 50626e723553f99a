package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/** Receives what a session has for its client, apart from the messages of the client's calls. */
public interface SessionListener {
  /** Takes a notification or a request of the server, while the client is listening. */
  void onMessage(RpcMessage message);

  /** Called when the session's write queue may have room again. */
  default void onDrain() {}

  /** Called once when a session ends, after its calls have been answered. */
  void onEnd(RpcException reason);
}
