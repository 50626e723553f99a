package dev.transom.impl.transport.stdio;

import java.util.List;
import java.util.Map;

/**
 * How to start a process.
 *
 * @param environment all of its variables: it inherits no others. Where names have no case, the
 *     last spelling wins
 */
public record ProcessCommand(
    String program, List<String> arguments, Map<String, String> environment, String directory) {
  /** Returns only the program, since the rest may hold a secret. */
  @Override
  public String toString() {
    return program;
  }
}
