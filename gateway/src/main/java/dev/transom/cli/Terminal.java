package dev.transom.cli;

import java.io.Console;
import org.jspecify.annotations.Nullable;

/** Finds the terminal at which a person runs this process. */
final class Terminal {
  private Terminal() {}

  /** Returns null if the input or the output is redirected. */
  static @Nullable Console find() {
    // The default console of Java 22 to 24 is there also without a terminal.
    System.setProperty("jdk.console", "java.base");
    return System.console();
  }
}
