package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Responds to all the messages of one JSON-RPC batch. Their responses go back together. */
public abstract class BatchResponder implements Responder {
  private final Limits limits;
  private final List<RpcMessage> responses = new ArrayList<>();
  private long bytes;

  /** The messages that have not ended, and one more until all have been dispatched. */
  private int pending = 1;

  protected BatchResponder(Limits limits) {
    this.limits = limits;
  }

  /** Takes the responses when the last message has ended. There may be none. */
  protected abstract void onComplete(List<RpcMessage> all);

  /** Answers the invalid elements, and gives the others to {@code dispatch}, to end here. */
  public final void dispatchAll(List<DecodeResult> elements, Consumer<RpcMessage> dispatch) {
    List<RpcMessage> messages = new ArrayList<>();
    for (DecodeResult element : elements) {
      if (element instanceof RpcMessage message) {
        messages.add(message);
      } else if (!(element instanceof DecodeResult.Invalid invalid)) {
        responses.add(
            RpcMessage.error(
                null,
                RpcException.invalidRequest(
                    "An element of the batch is not a JSON-RPC 2.0 message.")));
      } else if (!invalid.isResponse()) {
        responses.add(RpcMessage.error(invalid.id(), invalid.failure()));
      } else if (invalid.id() != null) {
        // The server is waiting for this response, so it gets an error in its place.
        messages.add(RpcMessage.error(invalid.id(), invalid.failure()));
      }
    }
    pending += messages.size();
    messages.forEach(dispatch);
    onNoResponse();
  }

  /** Keeps a response, or an error in its place if all together would be too large. */
  @Override
  public final void onResponse(RpcMessage response) {
    long total = bytes + response.size();
    if (responses.isEmpty() || total <= limits.messageBytes()) {
      bytes = total;
      responses.add(response);
    } else {
      responses.add(response.errorResponse(limits.tooLarge(total)));
    }
    onNoResponse();
  }

  @Override
  public final void onRefusal(RpcMessage refused, RpcException reason) {
    if (refused.isRequest()) {
      onResponse(refused.errorResponse(reason));
    } else {
      onNoResponse();
    }
  }

  @Override
  public final void onNoResponse() {
    if (--pending == 0) {
      onComplete(responses);
    }
  }
}
