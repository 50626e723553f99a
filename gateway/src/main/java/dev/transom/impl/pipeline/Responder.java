package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * Writes the outcome of one message back to its client. An endpoint implements it. Each message
 * ends with exactly one call of {@link #onResponse}, {@link #onRefusal} or {@link #onNoResponse}.
 */
public interface Responder {
  /** Called if a request was let through and has to wait for its response. */
  default void onWaiting(CallHandler.CallHandle call) {}

  /** Takes a notification that belongs to the call, such as its progress. */
  default void onNotification(RpcMessage notification) {}

  void onResponse(RpcMessage response);

  /** Called if the message was not let through. The refusal has been recorded. */
  void onRefusal(RpcMessage refused, RpcException reason);

  /** Called if the message needs no response, or is a request that the client has cancelled. */
  default void onNoResponse() {}
}
