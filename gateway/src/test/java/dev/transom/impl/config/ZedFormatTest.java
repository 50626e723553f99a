package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ZedFormatTest extends ConfigFileFixture {
  @Test
  void eachKindOfEntryIsRead() throws IOException {
    read(
        "app/.zed/settings.json",
        """
        // Zed settings
        {'theme': 'One Dark', 'context_server_timeout': 90, 'context_servers': {
          'new': {'source': 'custom', 'command': 'a', 'args': ['${SET}'], 'env': null, 'timeout': 5},
          'old': {'command': {'path': 'b', 'args': ['c'], 'env': {'D': 'e'}}, 'settings': {}},
          'web': {'url': 'http://127.0.0.1:1', 'headers': {'A': 'b'}, 'oauth': {'client_id': 'me'}},
          'extension': {'enabled': true, 'settings': {'key': 'k'}},
          'off': {'enabled': false, 'settings': {}},
        }}
        """);
    assertThat(names()).containsExactly("new", "old", "web", "extension");
    assertThat(process("new").arguments()).containsExactly("${SET}");
    assertThat(process("new").directory()).isEqualTo(home.resolve("app").toString());
    assertThat(config.server("new").toolTimeout()).isEqualTo(Duration.ofSeconds(5));
    assertThat(config.server("old").toolTimeout()).isEqualTo(Duration.ofSeconds(90));
    assertThat(process("old").program()).isEqualTo("b");
    assertThat(process("old").arguments()).containsExactly("c");
    assertThat(process("old").environment()).isEqualTo(Map.of("D", "e"));
    assertThat(headers("web")).isEqualTo(Map.of("A", "b"));
    assertThat(remote("web").oauth().clientId()).isEqualTo("me");
    assertThat(whyUnsupported("extension")).contains("only Zed can run");
    assertWarnings("context_servers.extension: the calls of this server will fail");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {'tool_permissions': {'default': 'confirm', 'tools': {'mcp:b:read': {'default': 'deny'}}}}            | read write write_note delete
          {'tool_permissions': {'tools': {'mcp:a:write': {'default': 'deny'}, 'mcp:a:delete': {'default': 'confirm'}}}} | read write_note delete?
          {'tool_permissions': {'default': 'deny', 'tools': {'mcp:a:read': {'default': 'confirm'}, 'mcp:a:write': {'always_confirm': [{}]}}}} | read?
          {'tool_permissions': {'default': 'deny', 'tools': {'mcp:a:read': {'default': 'allow'}}}}              | read
          {'profiles': {'write': {'context_servers': {'a': {'tools': {'delete': false}}}}}}                     | read write write_note
          {'default_profile': 'p', 'profiles': {'p': {'context_servers': {'a': {'tools': {'read': true}}}}}}    | read
          """)
  void theAgentsRulesForToolsHold(String agent, String permitted) throws IOException {
    read("settings.json", "{'context_servers': {'a': {'command': 'a'}}, 'agent': " + agent + "}");
    assertThat(String.join(" ", tools("a"))).isEqualTo(permitted);
  }
}
