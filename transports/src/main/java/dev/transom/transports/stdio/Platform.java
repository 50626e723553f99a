package dev.transom.transports.stdio;

import java.io.File;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** How a system finds a program, and hands it arguments and variables. */
sealed interface Platform permits Posix, Windows {
  Platform CURRENT = File.separatorChar == '\\' ? new Windows() : new Posix();

  /**
   * Returns null if there is no such program. The JDK would search the gateway's PATH, where a
   * shell searches the one that the config set.
   *
   * @throws IllegalArgumentException if an argument or a variable cannot be handed over intact
   */
  @Nullable ProcessBuilder prepare(Command command, Path directory);
}
