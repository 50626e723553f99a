package dev.transom.gateway.cli;

import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.ConfigReader;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The {@code --config} of the commands that read one. */
final class ConfigOption {
  @Option(
      names = "--config",
      paramLabel = "FILE",
      description = "An MCP config, such as that of Claude Desktop, Cursor or VS Code.")
  private @Nullable Path file;

  @Nullable Path file() {
    return file;
  }

  boolean isGiven() {
    return file != null;
  }

  Config read(Map<String, String> environment) {
    return file == null ? Config.EMPTY : ConfigReader.read(file, environment);
  }
}
