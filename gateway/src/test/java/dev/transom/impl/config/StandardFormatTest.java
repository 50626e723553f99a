package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.OAuthConfig.Grant;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** The files of Claude Desktop, Cursor, VS Code and Windsurf. */
class StandardFormatTest extends ConfigFileFixture {
  @Test
  void aVariableOfTheEntryIsLeftForMcpRemoteToFill() throws IOException {
    read(
        "claude_desktop_config.json",
        """
        {'mcpServers': {'a': {'command': 'npx', 'env': {'T': 'secret', 'SET': 'from-entry'},
          'args': ['mcp-remote@latest', 'http://127.0.0.1:1/${SET}',
                   '--header', 'Authorization: Bearer ${T}', '--header', 'X:${SET}']}}}
        """);
    assertThat(process("a").arguments())
        .containsExactly(
            "mcp-remote@latest",
            "http://127.0.0.1:1/from-gateway",
            "--header",
            "Authorization: Bearer ${T}",
            "--header",
            "X:${SET}");
    assertThat(process("a").environment()).isEqualTo(Map.of("T", "secret", "SET", "from-entry"));
    assertWarnings();
  }

  @Test
  void anyProcessIsLeftAVariableThatOnlyItsEntryHas() throws IOException {
    write(".env", "F=1");
    read(
        "mcp.json",
        """
        {'inputs': [{'id': 'k'}], 'servers': {'a': {'command': 'sh', 'envFile': '.env',
          'env': {'T': '${input:k}', 'SET': 'from-entry'}, 'args': ['--header', '${T} ${F} ${SET} ${T:-x}']}}}
        """);
    assertThat(((UpstreamSpec.Stdio) config.server("a").spec()).arguments())
        .contains(InputTemplate.of("${T} ${F} from-gateway x"));
  }

  @Test
  void aVariableThatNobodyHasStillStopsTheStart() {
    String entry = "{'command': 'mcp-remote', 'args': ['--header', '${U}'], 'env': {'T': '1'}}";
    assertThatThrownBy(() -> read("mcp.json", "{'servers': {'a': " + entry + "}}"))
        .hasMessageContaining("servers.a.args[1]: the variable U is not set");
  }

  @Test
  void otherClientsVariablesStayTextAndAreNamed() throws IOException {
    read(
        "mcp.json",
        """
        {'servers': {'a': {'command': 'a', 'args': ['$SET', '{file:${SET}}'], 'timeout': 3600,
          'env': {'A': '$API_KEY', 'B': '{env:SET}', 'C': '${file:/key}', 'D': 'pa$SET'}}}}
        """);
    assertThat(process("a").arguments()).containsExactly("$SET", "{file:from-gateway}");
    assertThat(process("a").environment())
        .isEqualTo(Map.of("A", "$API_KEY", "B", "{env:SET}", "C", "${file:/key}", "D", "pa$SET"));
    assertThat(config.server("a").toolTimeout()).isNull();
    assertWarnings("env.A: this looks like a variable", "env.B:", "env.C:", "a.timeout: this key");
  }

  @Test
  void aUrlMayHaveSignsThatBrowsersTake() throws IOException {
    read("mcp.json", "{'servers': {'a': {'url': 'http://127.0.0.1:1/?c={a|b} %&k={env:K}'}}}");
    assertThat(remote("a").endpoint(Map.of()).url()).hasQuery("c={a|b} %&k={env:K}");
    assertWarnings("a.url: this looks like a variable");
  }

  @Test
  void cursorsClientIsRead() throws IOException {
    read(
        ".cursor/mcp.json",
        """
        {'mcpServers': {'a': {'url': 'http://127.0.0.1:1',
          'auth': {'CLIENT_ID': 'me', 'CLIENT_SECRET': '${env:SET}', 'scopes': ['r', 'w']}}}}
        """);
    assertThat(remote("a").oauth())
        .isEqualTo(
            new OAuthConfig(
                "me", "from-gateway", List.of("r", "w"), Grant.AUTHORIZATION_CODE, null));
    assertWarnings();
  }

  @Test
  void whatOnlyVsCodeCanDoIsNamedAndLeavesTheOtherServersAlone() throws IOException {
    read(
        ".vscode/mcp.json",
        """
        {'inputs': [{'id': 'k', 'type': 'command', 'command': 'pick'}], 'servers': {
          'boxed': {'command': 'a', 'sandboxEnabled': true},
          'socket': {'type': 'http', 'url': 'unix:///none.sock#/mcp'},
          'plain': {'command': 'a', 'sandboxEnabled': false, 'dev': {'watch': '*'}}}}
        """);
    assertThat(whyUnsupported("boxed")).contains("only in a sandbox");
    assertThat(whyUnsupported("socket")).contains("Unix socket");
    assertThat(process("plain").program()).isEqualTo("a");
    assertWarnings(
        "inputs[0]: Transom cannot run",
        "servers.boxed: the calls of this server will fail",
        "servers.socket:",
        "plain.sandboxEnabled:",
        "plain.dev:");
  }

  @Test
  void windsurfFillsAValueFromAFileOnceAndMasksIt() throws IOException {
    write("key", "\uFEFF${SET}-key\r\n");
    read(
        ".codeium/windsurf/mcp_config.json",
        """
        {'mcpServers': {'a': {'serverUrl': 'http://127.0.0.1:1', 'disabledTools': ['write'],
          'headers': {'A': 'Bearer ${file:~/key}', 'B': '${env:SET}'}}}}
        """);
    assertThat(headers("a")).isEqualTo(Map.of("A", "Bearer ${SET}-key", "B", "from-gateway"));
    assertThat(config.server("a").secrets()).containsExactly("${SET}-key");
    assertThat(tools("a")).doesNotContain("write");
    assertWarnings();
  }

  @Test
  void serversInASecondFormatAreNamedAndNotRead() throws IOException {
    read(
        "mcp.json",
        """
        {'mcpServers': {'a': {'command': 'a'}}, 'context_servers': {'a': {'command': 'b'}},
         'mcp': {'c': {'type': 'local', 'command': ['c']}}}
        """);
    assertThat(names()).containsExactly("a");
    assertWarnings("context_servers: these servers are not read", "mcp: these servers");
  }
}
