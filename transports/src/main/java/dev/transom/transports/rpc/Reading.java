package dev.transom.transports.rpc;

import dev.transom.transports.json.JsonText;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a text that should have been a JSON-RPC message turned out to be. */
public sealed interface Reading permits Message, Reading.Unfit, Reading.Noise, Reading.Batch {

  /** Returns the elements of a batch, and anything else alone. */
  default List<Reading> parts() {
    return List.of(this);
  }

  /** Returns the id of the call that this was meant to answer, if it names one. */
  default @Nullable JsonText answeredId() {
    if (this instanceof Message message) {
      return message.isResponse() && !message.id().isNull() ? message.id() : null;
    }
    return this instanceof Unfit unfit && unfit.isResponse() ? unfit.id() : null;
  }

  /**
   * A message that cannot be relayed.
   *
   * @param id the call that it belongs to, where that could be made out
   * @param isResponse whether it was meant as that call's answer
   */
  record Unfit(Failure failure, @Nullable JsonText id, boolean isResponse) implements Reading {}

  /** The start of some output that was never meant as a message, such as a line of a log. */
  record Noise(String text) implements Reading {}

  /**
   * An array in which something was meant as a message (revision 2025-03-26).
   *
   * @param parts what each element would have been alone, which is never a batch
   */
  record Batch(List<Reading> parts) implements Reading {}
}
