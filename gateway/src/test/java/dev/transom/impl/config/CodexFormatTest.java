package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.OAuthConfig.Grant;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CodexFormatTest extends ConfigFileFixture {
  @Test
  void aProcessIsRead() throws IOException {
    environment.put("BOTH", "from-gateway");
    read(
        "app/.codex/config.toml",
        """
        model = 'm'  # Codex's own
        [projects.'/code/app']
        trust_level = 'trusted'

        [mcp_servers.'my.db']
        command = 'a'
        args = ['${SET}', 8080]
        env_vars = ['SET', 'UNSET', { name = 'BOTH' }, { name = 'HOME', source = 'remote' }]
        enabled_tools = ['read', 'write']
        disabled_tools = ['write']
        tool_timeout_sec = 1.5
        startup_timeout_sec = 20
        [mcp_servers.'my.db'.env]
        BOTH = 'from-entry'

        [mcp_servers.off]
        enabled = false

        [gateway]
        origins = ['http://localhost:${UNSET:-3000}']
        """);
    assertThat(names()).containsExactly("my.db");
    assertThat(process("my.db").arguments()).containsExactly("${SET}", "8080");
    assertThat(process("my.db").environment())
        .isEqualTo(Map.of("SET", "from-gateway", "BOTH", "from-entry"));
    assertThat(process("my.db").directory()).isEqualTo(home.resolve("app").toString());
    assertThat(tools("my.db")).containsExactly("read");
    assertThat(config.server("my.db").toolTimeout()).isEqualTo(Duration.ofMillis(1500));
    assertThat(config.origins().patterns()).containsExactly("http://localhost:3000");
    assertWarnings(
        "env_vars[3]: this variable is one of another machine",
        "config.toml:12:1: mcp_servers.my.db.startup_timeout_sec: this key has no effect");
  }

  @Test
  void aRemoteServerIsRead() throws IOException {
    read(
        "no-extension",
        """
        [mcp_servers.a]
        url = 'http://127.0.0.1:1'
        bearer_token_env_var = 'SET'
        http_headers = { authorization = 'old', A = 'b' }
        env_http_headers = { C = 'SET', D = 'UNSET' }
        [mcp_servers.b]
        url = 'http://127.0.0.1:1'
        bearer_token = 't'
        scopes = ['r']
        oauth_resource = 'x'
        oauth.client_id = 'me'
        """);
    assertThat(headers("a"))
        .isEqualTo(Map.of("authorization", "Bearer from-gateway", "A", "b", "C", "from-gateway"));
    assertThat(headers("b")).isEqualTo(Map.of("Authorization", "Bearer t"));
    assertThat(remote("b").oauth())
        .isEqualTo(new OAuthConfig("me", null, List.of("r"), Grant.AUTHORIZATION_CODE, null));
    assertWarnings("env_http_headers.D: the variable", "oauth_resource: this key has no effect");
  }

  @Test
  void aServerThatCannotRunFailsAlone() throws IOException {
    read(
        "config.toml",
        """
        [mcp_servers]
        a = { url = 'http://127.0.0.1:1', bearer_token_env_var = 'MY_TOKEN' }
        b = { url = 'http://127.0.0.1:1', bearer_token_env_var = 'ghp_pasted' }
        c = { command = 'a', experimental_environment = 'remote' }
        """);
    assertThat(whyUnsupported("a")).contains("the variable MY_TOKEN, which is not set");
    assertThat(whyUnsupported("b")).doesNotContain("ghp_pasted");
    assertThat(whyUnsupported("c")).contains("another of Codex's environments");
  }

  @Test
  void aToolThatNeedsApprovalIsUnderAsk() throws IOException {
    read(
        "config.toml",
        """
        [mcp_servers.a]
        command = 'a'
        tools.delete.approval_mode = 'prompt'
        tools.read = { approval_mode = 'approve', output_token_limit = 1 }
        tools.deny = ['write']
        [mcp_servers.b]
        command = 'a'
        default_tools_approval_mode = 'prompt'
        tools.read.approval_mode = 'auto'
        tools.delete = { enabled = false, approval_mode = 'auto' }
        """);
    assertThat(tools("a")).containsExactly("read", "write_note", "delete?");
    assertThat(tools("b")).containsExactly("read", "write?", "write_note?");
    assertWarnings("token_limit");
  }

  @Test
  void aFileMayHaveNoServersButMayNotBeEmpty() throws IOException {
    read("config.toml", "model = 'm'");
    assertThat(config).isEqualTo(GatewayConfig.EMPTY);
    assertThatThrownBy(() -> read("config.toml", "\n")).hasMessageContaining("the file is empty");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          command = npx                          | :2:11: this is not TOML.
          command = 'C:\\Users'                  | Write each backslash twice
          command = 'a';command = 'b'            | :3:1: this is not TOML.
          command =\u00a0'a'                    | :2:10: this is not TOML. Replace the no-break space
          command = 'a';```                      | :3:1: this is not TOML. Remove the lines
          comand = 'a'                           | :2:1: mcp_servers.a.comand: there is no such setting. Did you mean "command"?
          command = 'a';args = 'b c'             | :3:1: mcp_servers.a.args: write a list
          command = 'a';args = ['b', [1]]        | :3:14: mcp_servers.a.args[1]: write text
          command = 'a';env_vars = [[]]          | mcp_servers.a.env_vars[0]: write text
          url = 'x';env_http_headers = 'A'       | :3:1: mcp_servers.a.env_http_headers: write an object
          url = 'x';http_headers = ['A']         | :3:1: mcp_servers.a.http_headers: write an object
          args = []                              | :1:1: mcp_servers.a: give this server either
          command = 'a';[gatway]                 | :3:1: gatway: there is no such setting
          """)
  void anErrorHasItsLineAndColumn(String lines, String error) {
    assertThatThrownBy(() -> read("config.toml", "[mcp_servers.a]\n" + lines.replace(';', '\n')))
        .isInstanceOf(ConfigException.class)
        .hasMessageStartingWith(home.resolve("config.toml").toString())
        .hasMessageContaining(error);
  }
}
