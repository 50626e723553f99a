package dev.transom.cli;

import java.io.Console;
import org.jspecify.annotations.Nullable;

/** Finds the terminal at which a person runs this process. */
final class Terminal {
  private Terminal() {}

  /** Returns null if the input or the output is redirected. */
  @SuppressWarnings("SystemConsoleNull")
  static @Nullable Console find() {
    Console console = System.console();
    try {
      // Java 22 to 24 have a console also without a terminal.
      return console != null && (boolean) Console.class.getMethod("isTerminal").invoke(console)
          ? console
          : null;
    } catch (ReflectiveOperationException beforeJava22) {
      return console;
    }
  }
}
