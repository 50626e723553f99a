package dev.transom.impl.bridge.eventbus;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.JsonTree;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.EncodeException;
import io.vertx.core.json.JsonObject;

/** Reads what verticles send. */
public final class MessageBodies {
  private MessageBodies() {}

  /** Returns the text of a message's body, or throws why it is no JSON object. */
  public static JsonSlice encode(Message<?> message) {
    if (!(message.body() instanceof JsonObject body)) {
      throw RpcException.invalidRequest("The body must be a JsonObject.");
    }
    try {
      return JsonTree.encode(body);
    } catch (EncodeException e) {
      throw RpcException.invalidRequest("The body holds a value that is not JSON.");
    }
  }
}
