package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.bridge.session.ToolFilter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** In the configs here, ' stands for ". */
class ToolFilterReaderTest {
  @TempDir Path folder;

  private GatewayConfig read(String config) throws IOException {
    return ConfigReader.read(
        Files.writeString(folder.resolve("a.json"), config.replace('\'', '"')), Map.of());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'tools': ['a', 'b']                                   | a b
          'includeTools': ['a', 'b(x)']                         | a b
          'enabledTools': ['a']                                 | a
          'enabled_tools': []                                   | ``
          'excludeTools': ['a']                                 | b c
          'excludeTools': 'a'                                   | b c
          'excludeTools': null                                  | a b c
          'disabledTools': [' a ', 'b']                         | c
          'disabledTools': []                                   | a b c
          'disabled_tools': ['*']                               | ``
          'includeTools': ['a', 'b'], 'excludeTools': ['a']     | b
          'tools': {'allow': ['a', 'b']}, 'enabledTools': ['b', 'c'] | b
          'tools': {'deny': ['a']}, 'disabledTools': ['b']      | c
          """)
  void honoursEveryKeyThatRestrictsTools(String keys, String permitted) throws IOException {
    ToolFilter filter =
        read("{'mcpServers': {'s': {'command': 'x', " + keys + "}}}").server("s").tools();

    assertThat(String.join(" ", Stream.of("a", "b", "c").filter(filter::permits).toList()))
        .isEqualTo(permitted);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'allowed': ['a']                         | a
          'allowed': []                            | a b
          'excluded': ['a']                        | b
          'allowed': ['a', 'b'], 'excluded': ['b'] | a
          """)
  void honoursTheListsOfServers(String keys, String names) throws IOException {
    GatewayConfig config =
        read(
            "{'mcp': {"
                + keys
                + "}, 'mcpServers': {'a': {'command': 'x'}, 'b': {'command': 'x'}}}");

    assertThat(String.join(" ", config.servers().stream().map(ServerConfig::name).toList()))
        .isEqualTo(names);
  }

  @Test
  void refusesARestrictionThatItCannotRead() {
    assertThatThrownBy(
            () -> read("{'mcpServers': {'s': {'command': 'x', 'disabledTools': {'a': true}}}}"))
        .hasMessageContaining("mcpServers.s.disabledTools: write a list");
  }
}
