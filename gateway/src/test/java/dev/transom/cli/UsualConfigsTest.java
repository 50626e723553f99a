package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UsualConfigsTest {
  @TempDir Path home;

  @ParameterizedTest
  @ValueSource(
      strings = {
        "app/.mcp.json",
        "app/.vscode/mcp.json",
        "app/opencode.jsonc",
        ".claude.json",
        "Library/Application Support/Claude/claude_desktop_config.json",
        ".cursor/mcp.json",
        ".config/Code/User/mcp.json",
        ".gemini/settings.json",
        ".codeium/windsurf/mcp_config.json",
        ".config/zed/settings.json",
        ".config/opencode/opencode.json",
        "moved/config.toml"
      })
  void aClientsFileIsFound(String name) throws IOException {
    Path file = home.resolve(name);
    Files.createDirectories(file.getParent());
    Files.createFile(file);
    Map<String, String> environment =
        Map.of("HOME", home.toString(), "CODEX_HOME", home.resolve("moved").toString());
    assertThat(UsualConfigs.describe(home.resolve("app"), environment))
        .isEqualTo("Found here: " + file);
  }

  @Test
  void withNoFileThePlacesAreNamed() {
    assertThat(UsualConfigs.describe(home, Map.of("HOME", home.toString())))
        .startsWith("There is none")
        .contains(".mcp.json", "~/.claude.json", "~/.codex/config.toml");
  }
}
