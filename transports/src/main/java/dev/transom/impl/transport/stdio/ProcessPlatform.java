package dev.transom.impl.transport.stdio;

import java.io.File;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** How a system finds a program, and hands it arguments and variables. */
sealed interface ProcessPlatform permits PosixPlatform, WindowsPlatform {
  ProcessPlatform CURRENT =
      File.separatorChar == '\\' ? new WindowsPlatform() : new PosixPlatform();

  /**
   * Returns a builder for the command, or null if there is no such program. It searches the PATH
   * that the config set, as a shell does. The JDK would search the gateway's.
   *
   * @throws IllegalArgumentException if an argument or a variable cannot be handed over intact
   */
  @Nullable ProcessBuilder prepare(ProcessCommand command, Path directory);
}
