package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;

class GeminiFormatTest extends ConfigFileFixture {
  @Test
  void itsVariablesComeFromTheGatewayAndThenFromItsEnvFile() throws IOException {
    write("app/.gemini/.env", "SET=from-file\nKEY=$SET");
    read(
        "app/.gemini/settings.json",
        """
        {'mcpServers': {'a': {'command': 'a', 'args': ['$SET/x', '${KEY}', '$1', '${UNSET:-y}'],
          'env': {'K': '$KEY'}, 'timeout': '30000'}}}
        """);
    assertThat(process("a").arguments()).containsExactly("from-gateway/x", "$SET", "$1", "y");
    assertThat(process("a").environment()).isEqualTo(Map.of("K", "$SET"));
    assertThat(process("a").directory()).isEqualTo(home.resolve("app").toString());
    assertThat(config.server("a").toolTimeout()).isEqualTo(Duration.ofSeconds(30));
    assertWarnings();
  }

  @Test
  void anUnsetVariableIsEmptyInEnvAndStaysInArguments() throws IOException {
    write(".env", "not a line");
    read(
        ".gemini/settings.json",
        "{'mcpServers': {'a': {'command': 'a', 'args': ['$UNSET'], 'env': {'A': '${UNSET}', 'B':"
            + " 'pa$word'}}}}");
    assertThat(process("a").arguments()).containsExactly("$UNSET");
    assertThat(process("a").environment()).isEqualTo(Map.of("A", "", "B", "pa"));
    assertWarnings(
        ".env:1: write NAME=value",
        "env.A: the variable UNSET is not set, so it is empty",
        "env.B: the variable after a $ is not set",
        "args[0]: the variable UNSET is not set, so it stays");
  }

  @Test
  void itsListsOfServersAndToolsHold() throws IOException {
    read(
        "anywhere.json",
        """
        {'$schema': 'gemini-cli/settings.schema.json', 'excludeMCPServers': ['c'], 'allowMCPServers': ['a', 'b', 'c'],
         'tools': {'exclude': ['run_shell_command', 'mcp_a_write*', 'b__read']}, 'mcp': {'serverCommand': 'x'},
         'mcpServers': {'a': {'command': 'a', 'excludeTools': ['delete']}, 'b': {'httpUrl': 'http://127.0.0.1:1'},
                        'c': {'command': 'a'}, 'd': {'command': 'a'}}}
        """);
    assertThat(names()).containsExactly("a", "b");
    assertThat(tools("a")).containsExactly("read");
    assertThat(tools("b")).containsExactly("write", "write_note", "delete");
    assertWarnings("mcp.serverCommand: this key has no effect");
  }
}
