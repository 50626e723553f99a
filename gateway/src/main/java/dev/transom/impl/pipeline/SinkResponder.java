package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.function.Consumer;

/** Gives all of a call's messages to one consumer, and a refusal as an error response. */
public record SinkResponder(Consumer<RpcMessage> sink) implements Responder {
  @Override
  public void onNotification(RpcMessage notification) {
    sink.accept(notification);
  }

  @Override
  public void onResponse(RpcMessage response) {
    sink.accept(response);
  }

  @Override
  public void onRefusal(RpcMessage refused, RpcException reason) {
    if (refused.isRequest()) {
      sink.accept(refused.errorResponse(reason));
    }
  }
}
