package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * How a call has ended.
 *
 * @param response null if the call was cancelled, or was a notification
 */
record CallResult(@Nullable RpcMessage response) {
  static final CallResult NO_RESPONSE = new CallResult(null);

  CallResult map(UnaryOperator<RpcMessage> change) {
    return response == null ? this : new CallResult(change.apply(response));
  }
}
