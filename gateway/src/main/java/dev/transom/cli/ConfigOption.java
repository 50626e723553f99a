package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The {@code --config} option. */
final class ConfigOption {
  private static final List<String> WELL_KNOWN_PATHS =
      List.of(
          "mcp.json",
          ".mcp.json",
          ".vscode/mcp.json",
          ".cursor/mcp.json",
          "~/.cursor/mcp.json",
          "~/.config/Claude/claude_desktop_config.json",
          "~/Library/Application Support/Claude/claude_desktop_config.json",
          "~/AppData/Roaming/Claude/claude_desktop_config.json");

  @Option(
      names = "--config",
      paramLabel = "FILE",
      description = "An MCP config, such as that of Claude Desktop, Cursor or VS Code.")
  private @Nullable Path file;

  @Nullable Path file() {
    return file;
  }

  /** Returns the one path that all ways to name the file lead to. */
  @Nullable Path realFile() {
    return file == null ? null : realPath(file);
  }

  static Path realPath(Path path) {
    try {
      return path.toRealPath();
    } catch (IOException missing) {
      return path.toAbsolutePath().normalize();
    }
  }

  /**
   * Throws unless a config is named. It only lists those that it finds, as a config runs commands.
   */
  void require() {
    if (file != null) {
      return;
    }
    String home = System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
    List<String> found =
        WELL_KNOWN_PATHS.stream()
            .map(candidate -> candidate.replace("~", home))
            .filter(candidate -> new File(candidate).isFile())
            .toList();
    throw new ConfigException(
        "Name the config with --config FILE."
            + (found.isEmpty() ? "" : " Found here: " + String.join(", ", found)));
  }

  GatewayConfig read(Map<String, String> environment) {
    return file == null ? GatewayConfig.EMPTY : ConfigReader.read(file, environment);
  }
}
