package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** In the entries here, ' stands for ". */
class PageEntryTest {
  @TempDir Path folder;

  private UpstreamSpec read(String entry) throws IOException {
    String text = ("{'mcpServers': {'board': " + entry + "}}").replace('\'', '"');
    Path file = Files.writeString(folder.resolve("mcp.json"), text);
    return ConfigReader.read(file, Map.of("PORT", "3000")).server("board").spec();
  }

  @ParameterizedTest
  @CsvSource({
    "http://localhost:3000, http://localhost:3000, http://localhost:3000",
    "' HTTP://LocalHost:80/my board ', HTTP://LocalHost:80/my%20board, http://localhost",
    "http://localhost:${PORT}#/board, http://localhost:3000#/board, http://localhost:3000",
    "https://[::1]:3000?q=é, https://[::1]:3000?q=é, https://[::1]:3000"
  })
  void thePageHasTheOriginThatABrowserSends(String written, String url, String origin)
      throws IOException {
    assertThat(read("{'page': '" + written + "'}")).isEqualTo(new UpstreamSpec.Page(url, origin));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "''",
        "3000",
        "{}",
        "'localhost:3000/board'",
        "'file:///board.html'",
        "'http://*.localhost'",
        "'http://me:secret@localhost'",
        "'http://localhost:99999'",
        "'http://localhost/\\u0007'"
      })
  void whatIsNoPagesUrlIsRefusedWithAnExample(String value) {
    assertThatThrownBy(() -> read("{'page': " + value + "}"))
        .hasMessageContainingAll("mcpServers.board.page", "such as http://localhost:3000/board");
  }

  @Test
  void anotherProgramsPageKeyLeavesAServerAsItIs() throws IOException {
    assertThat(read("{'command': 'x', 'page': {'size': 1}}"))
        .isInstanceOf(UpstreamSpec.Stdio.class);
  }

  @Test
  void anEntryWithATypoIsToldOfPage() {
    assertThatThrownBy(() -> read("{'pgae': 'http://localhost:3000'}"))
        .hasMessageContaining("\"page\"");
  }
}
