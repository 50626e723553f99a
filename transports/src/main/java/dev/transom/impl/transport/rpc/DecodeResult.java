package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The result of decoding a text that should be a JSON-RPC message. */
public sealed interface DecodeResult
    permits RpcMessage, DecodeResult.Invalid, DecodeResult.NonProtocolText, DecodeResult.Batch {

  /** Returns the elements of a batch, and anything else alone. */
  default List<DecodeResult> parts() {
    return List.of(this);
  }

  /** Returns the id of the call that this was meant to answer, if it names one. */
  default @Nullable JsonSlice answeredId() {
    if (this instanceof RpcMessage message) {
      return message.isResponse() && !message.id().isNull() ? message.id() : null;
    }
    return this instanceof Invalid invalid && invalid.isResponse() ? invalid.id() : null;
  }

  /**
   * A message that cannot be relayed.
   *
   * @param id the call that it belongs to, where that could be made out
   * @param isResponse whether it was meant as that call's answer
   */
  record Invalid(RpcException failure, @Nullable JsonSlice id, boolean isResponse)
      implements DecodeResult {}

  /** The start of some output that was never meant as a message, such as a line of a log. */
  record NonProtocolText(String text) implements DecodeResult {}

  /**
   * An array in which something was meant as a message (revision 2025-03-26).
   *
   * @param parts what each element would have been alone, which is never a batch
   */
  record Batch(List<DecodeResult> parts) implements DecodeResult {}
}
