package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.OAuthConfig.Grant;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ClaudeCodeFormatTest extends ConfigFileFixture {
  @Test
  void eachProjectsServersRunInItsFolder() throws IOException {
    read(
        ".claude.json",
        """
        {'numStartups': 3, 'projects': {
          '/code/shop': {'allowedTools': [], 'mcpServers': {'db': {'type': 'stdio', 'command': 'a', 'env': {}}}},
          '/code/empty': {'mcpServers': {}},
          '/code/blog': {'mcpServers': {'cms': {'type': 'http', 'url': 'http://127.0.0.1:1/${SET}'}}}}}
        """);
    assertThat(names()).containsExactly("db", "cms");
    assertThat(process("db").directory()).isEqualTo("/code/shop");
    assertThat(remote("cms").endpoint(Map.of()).url()).hasPath("/from-gateway");
    assertWarnings();
  }

  @Test
  void aNameThatIsTakenGetsTheProjectsAndAnEqualServerIsAddedOnce() throws IOException {
    String both = "{'mcpServers': {'db': {'command': 'a'}, 'web': {'url': 'http://127.0.0.1:1'}}}";
    read(
        "copy.json",
        "{'projects': {'/a/app': %1$s, '/b/app': %1$s}, 'mcpServers': {'db': {'command': 'mine'}}}"
            .formatted(both));
    assertThat(names()).containsExactly("db", "db-app", "web", "db-app-2");
    assertThat(process("db").program()).isEqualTo("mine");
    assertThat(process("db-app-2").directory()).isEqualTo("/b/app");
    assertWarnings("this one is \"db-app\"", "this one is \"db-app-2\"");
  }

  @Test
  void aServerThatIsTurnedOffWhereverItIsUsedIsLeftOut() throws IOException {
    read(
        ".claude.json",
        """
        {'mcpServers': {'nowhere': {'command': 'a'}, 'somewhere': {'command': 'a'}}, 'projects': {
          '/a': {'mcpServers': {'own': {'command': 'a'}}, 'disabledMcpServers': ['own', 'nowhere', 'somewhere']},
          '/b': {'disabledMcpServers': ['nowhere']}}}
        """);
    assertThat(names()).containsExactly("somewhere");
    assertWarnings("other projects use \"somewhere\"");
  }

  @Test
  void aMistakeInAProjectLeavesOutOnlyThatServer() throws IOException {
    read(
        ".claude.json",
        """
        {'mcpServers': {'mine': {'command': 'a'}}, 'projects': {'/x': 1, '/a': {'mcpServers': {
          'unset': {'command': '${UNSET}'}, 'odd': {'args': 1}, 'fine': {'command': 'a'}}}}}
        """);
    assertThat(names()).containsExactly("mine", "fine");
    assertWarnings("UNSET is not set", "Until then, this server is left out");
  }

  @Test
  void itsTimeoutAndItsOAuthKeysAreRead() throws IOException {
    read(
        ".mcp.json",
        """
        {'mcpServers': {'short': {'command': 'a', 'timeout': 60},
          'a': {'type': 'http', 'url': 'http://127.0.0.1:1', 'timeout': 600000, 'headersHelper': 'b',
                'oauth': {'clientId': 'me', 'callbackPort': 8080, 'scopes': 'r w', 'authServerMetadataUrl': 'c'}}}}
        """);
    assertThat(config.server("short").toolTimeout()).isNull();
    assertThat(config.server("a").toolTimeout()).isEqualTo(Duration.ofMinutes(10));
    assertThat(remote("a").oauth())
        .isEqualTo(new OAuthConfig("me", null, List.of("r", "w"), Grant.AUTHORIZATION_CODE, null));
    assertWarnings(
        "short.timeout: this key has no effect",
        "/oauth/callback",
        "oauth.authServerMetadataUrl: this key has no effect",
        "runs no command for headers");
  }
}
