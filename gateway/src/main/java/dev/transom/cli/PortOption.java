package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import picocli.CommandLine.Option;

/** The {@code --port} option. */
final class PortOption {
  private static final int MAX_PORT = 0xFFFF;

  @Option(
      names = "--port",
      paramLabel = "N",
      description = "The port to listen on, or 0 for any free one. Default: 7420.")
  private int port = 7420;

  int value() {
    if (port < 0 || port > MAX_PORT) {
      throw new ConfigException("--port must be from 0 to " + MAX_PORT + ".");
    }
    return port;
  }
}
