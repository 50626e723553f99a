package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.OAuthConfig.Grant;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OpencodeFormatTest extends ConfigFileFixture {
  @Test
  void itsKeysAndVariablesAreRead() throws IOException {
    write("app/.opencode/from-gateway.key", "{env:SET}\n");
    read(
        "app/.opencode/opencode.jsonc",
        """
        {'server': {'port': 4096}, 'experimental': {'mcp_timeout': 7000}, 'mcp': {
          'a': {'type': 'local', 'command': ['a', '{env:SET}', '${SET}'], 'timeout': 9000,
                'environment': {'K': '{file:./{env:SET}.key}', 'U': '{env:UNSET}'}},
          'b': {'type': 'remote', 'url': 'http://127.0.0.1:1', 'oauth': false, 'headers': {'A': '{env:SET}'}},
          'c': {'type': 'remote', 'url': 'http://127.0.0.1:1', 'oauth': {'clientId': '{env:SET}', 'scope': 'r w'}},
          'elsewhere': {'enabled': true}, 'off': {'enabled': false}},
         'gateway': {'limits': {'burst': '${UNSET:-7}'}}}
        """);
    assertThat(names()).containsExactly("a", "b", "c", "elsewhere");
    assertThat(process("a").program()).isEqualTo("a");
    assertThat(process("a").arguments()).containsExactly("from-gateway", "${SET}");
    assertThat(process("a").environment()).isEqualTo(Map.of("K", "{env:SET}", "U", ""));
    assertThat(process("a").directory()).isEqualTo(home.resolve("app").toString());
    assertThat(config.server("a").toolTimeout()).isEqualTo(Duration.ofSeconds(9));
    assertThat(config.server("b").toolTimeout()).isEqualTo(Duration.ofSeconds(7));
    assertThat(headers("b")).isEqualTo(Map.of("A", "from-gateway"));
    assertThat(remote("b").oauth().grant()).isEqualTo(Grant.NONE);
    assertThat(remote("c").oauth().clientId()).isEqualTo("from-gateway");
    assertThat(remote("c").oauth().scopes()).containsExactly("r", "w");
    assertThat(config.quotas().burst()).isEqualTo(7);
    assertWarnings("mcp.a.environment.U: the variable UNSET is not set", "only turned on");
  }

  @Test
  void aFileWithNoServerOfItsOwnIsValid() throws IOException {
    read("opencode.json", "{'server': {'port': 4096}, 'mcp': {'a': {'enabled': false}}}");
    assertThat(config).isEqualTo(GatewayConfig.EMPTY);
  }

  @Test
  void version2IsReadToo() throws IOException {
    read(
        "opencode.json",
        """
        {'policies': [{}], 'permissions': [{'action': 'a_*', 'resource': '*', 'effect': 'deny'},
                         {'action': 'a_read', 'resource': '*', 'effect': 'allow'},
                         {'action': '*', 'resource': '*.env', 'effect': 'deny'}],
         'mcp': {'timeout': {'execution': 7000}, 'a': {'type': 'local', 'command': ['older']}, 'servers': {
          'a': {'type': 'local', 'command': ['newer'], 'timeout': {'execution': 9000, 'startup': 1}},
          'b': {'type': 'remote', 'url': 'http://127.0.0.1:1', 'oauth': {'client_id': 'me', 'client_secret': 's'}},
          'off': {'type': 'local', 'command': ['a'], 'disabled': true}}}}
        """);
    assertThat(names()).containsExactly("a", "b");
    assertThat(process("a").program()).isEqualTo("newer");
    assertThat(tools("a")).containsExactly("read");
    assertThat(tools("b")).hasSize(4);
    assertThat(config.server("a").toolTimeout()).isEqualTo(Duration.ofSeconds(9));
    assertThat(config.server("b").toolTimeout()).isEqualTo(Duration.ofSeconds(7));
    assertThat(remote("b").oauth().clientSecret()).isEqualTo("s");
    assertWarnings("policies: this key has no effect", "timeout.startup: this key has no effect");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'tools': {'write': false, 'other_*': false}                     | read write write_note delete |
          'tools': {'my_db*': false}                                      | ``                           |
          'tools': {'my_db': false}                                       | ``                           |
          'tools': {'m?_db_write*': false}                                | read delete                  |
          'tools': {'*_delete': false}                                    | read write write_note        |
          'tools': {'my*': false}, 'permission': {'my_db_read': 'allow'}  | read                         |
          'permission': {'my_db_write': 'deny', '*': 'allow'}             | read write write_note delete |
          'permission': {'my_db_write': {'*': 'deny'}, 'bash': {'a': 'deny'}} | read write_note delete   |
          'permission': 'deny'                                            | ``                           |
          'permission': 'ask'                                             | read write write_note delete | does not ask before all calls
          'permission': {'my_db_delete': 'ask'}                           | read write write_note delete? |
          'permission': {'*': 'deny', 'my_db_w*': 'ask'}                  | write? write_note?           |
          'permission': {'my_db_*': 'ask', 'my_db_read': 'allow'}         | read write? write_note? delete? |
          'permission': {'my_db_w*': 'ask', 'my_db_write': 'allow'}       | read write? write_note? delete | still asks
          'permission': {'my_db_w*': 'ask', 'my_db_*': 'allow'}           | read write write_note delete |
          'permission': {'my_db_w*': 'deny', 'my_db_write_note': 'allow'} | read delete                  | stays denied
          'permission': {'*': 'deny', 'my_db_rea?': 'allow'}              | ``                           | has no ?
          'agent': {'plan': {'tools': {'my_db_write': false}}}            | read write write_note delete | one of opencode's agents
          """)
  void itsRulesForToolsHoldOrAreNamed(String rules, String permitted, String warning)
      throws IOException {
    read("opencode.json", "{'mcp': {'my db': {'type': 'local', 'command': ['a']}}, " + rules + "}");
    assertThat(String.join(" ", tools("my db"))).isEqualTo(permitted);
    assertWarnings(warning == null ? new String[0] : new String[] {warning});
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'command': []}}                                   | :1:33: mcp.a.command: write the program
          'command': ['a', {}]}}                            | mcp.a.command[1]: write text
          'command': ['{file:none}']}}                      | none: there is no such file
          'command': ['a'], 'enabled': 'yes'}}              | mcp.a.enabled: write true or false
          'command': ['a']}}, 'permission': {'a_b': 'no'}   | permission.a_b: write "allow", "ask" or "deny"
          'command': ['a']}}, 'tools': ['a_b']              | tools: write an object
          """)
  void anErrorNamesThePlaceInTheFile(String rest, String error) {
    assertThatThrownBy(() -> read("opencode.json", "{'mcp': {'a': {'type': 'local', " + rest + "}"))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(error);
  }
}
