package dev.transom.transports.rpc;

import dev.transom.transports.json.JsonText;
import org.jspecify.annotations.Nullable;

/** What a text that should have been a JSON-RPC message turned out to be. */
public sealed interface Reading permits Message, Reading.Unfit, Reading.Noise {

  /**
   * A message that cannot be relayed.
   *
   * @param id the call that it belongs to, where that could be made out
   * @param isResponse whether it was meant as that call's answer
   */
  record Unfit(Failure failure, @Nullable JsonText id, boolean isResponse) implements Reading {}

  /** The start of some output that was never meant as a message, such as a line of a log. */
  record Noise(String text) implements Reading {}
}
