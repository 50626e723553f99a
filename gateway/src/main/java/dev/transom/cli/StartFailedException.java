package dev.transom.cli;

import dev.transom.impl.config.ConfigException;

/** Says that the gateway which {@code transom stdio} waits for has not started. */
final class StartFailedException extends ConfigException {
  final int exitCode;
  private final String output;

  /** For a gateway that has exited, after it has printed {@code output}. */
  StartFailedException(int exitCode, String output) {
    super("The gateway did not start. It exited with " + exitCode + ".");
    this.exitCode = exitCode;
    this.output = output;
  }

  StartFailedException(String message) {
    super(message);
    this.exitCode = Main.FAILED;
    this.output = "";
  }

  /** Prints what {@code serve} would have, or else the message. */
  void print() {
    if (output.isBlank()) {
      CliOutput.printError(String.valueOf(getMessage()));
    } else {
      System.err.println(output.stripTrailing());
    }
  }
}
