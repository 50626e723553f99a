package dev.transom.cli;

import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Knows where MCP clients keep their configs. */
final class UsualConfigs {
  private static final List<String> IN_PROJECT =
      List.of(
          "mcp.json",
          ".mcp.json",
          ".vscode/mcp.json",
          ".cursor/mcp.json",
          ".gemini/settings.json",
          ".zed/settings.json",
          "opencode.json",
          "opencode.jsonc",
          ".opencode/opencode.json",
          ".opencode/opencode.jsonc",
          ".codex/config.toml");

  private UsualConfigs() {}

  /** Returns a sentence that names the files that exist, or else the usual places. */
  static String describe(Path project, Map<String, String> environment) {
    String home = environment.getOrDefault("HOME", System.getProperty("user.home"));
    List<String> found =
        Stream.concat(
                IN_PROJECT.stream().map(name -> project.resolve(name).toString()),
                ofUser(home, environment).stream())
            .distinct()
            .filter(candidate -> new File(candidate).isFile())
            .toList();
    return found.isEmpty()
        ? "There is none in the usual places: "
            + String.join(", ", IN_PROJECT)
            + ", "
            + String.join(", ", ofUser("~", environment))
        : "Found here: " + String.join(", ", found);
  }

  private static List<String> ofUser(String home, Map<String, String> environment) {
    String xdg = environment.getOrDefault("XDG_CONFIG_HOME", home + "/.config");
    String appData = environment.getOrDefault("APPDATA", home + "/AppData/Roaming");
    List<String> files =
        new ArrayList<>(
            List.of(
                environment.getOrDefault("CLAUDE_CONFIG_DIR", home) + "/.claude.json",
                home + "/.cursor/mcp.json",
                home + "/.gemini/settings.json",
                home + "/.codeium/windsurf/mcp_config.json",
                xdg + "/devin/mcp_config.json",
                xdg + "/zed/settings.json",
                appData + "/Zed/settings.json",
                xdg + "/opencode/opencode.json",
                xdg + "/opencode/opencode.jsonc",
                environment.getOrDefault("CODEX_HOME", home + "/.codex") + "/config.toml"));
    for (String folder : List.of(xdg, home + "/Library/Application Support", appData)) {
      files.add(folder + "/Claude/claude_desktop_config.json");
      files.add(folder + "/Code/User/mcp.json");
    }
    return files;
  }
}
