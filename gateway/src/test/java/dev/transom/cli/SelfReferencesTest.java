package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Only reads configs. An entry is a URL, or a command in which "_" stands for a space. */
class SelfReferencesTest {
  @TempDir Path folder;
  private String url = "https://gateway.localhost";

  @ParameterizedTest
  @ValueSource(
      strings = {
        "transom stdio",
        "/opt/my_app/node_modules/.bin/transom stdio --publisher http://localhost:3000",
        "C:\\app\\transom.cmd --log-level debug stdio --port=7420 /mcp/board",
        "npx --no-install transom stdio --config other.json",
        "npx -y transom-cli@1.2.0 stdio http://localhost:7420/mcp?servers=a,b",
        "cmd /c npx transom stdio",
        "java -Xms64m -jar /opt/transom.jar stdio",
        "env A=b pnpm exec transom stdio",
        "bash -lc exec_transom_stdio_--port_7420",
        "transom stdio --port 9 --config ./mcp.json",
        "npx -y mcp-remote http://127.0.0.1:7420/mcp",
        "http://127.0.0.1:7420/mcp",
        "http://LOCALHOST:7420/mcp/board/",
        "http://localhost:7420/mcp?servers=a,b",
        "https://gateway.localhost/mcp"
      })
  void anEntryThatNamesThisGatewayIsSkipped(String entry) throws IOException {
    assertThat(kept("127.0.0.1", entry)).containsExactly("other");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "transom stdio --port 7421",
        "transom stdio --port 7421 --config other.json",
        "transom stdio http://127.0.0.2:7420/mcp",
        "transom stdio --no-such-option",
        "transom stdio --port 0",
        "transom check",
        "ssh localhost transom stdio",
        "docker run -i transom stdio",
        "sh -c ssh_localhost_transom_stdio",
        "sh -c transom_stdio_$URL",
        "npx transom-notes stdio",
        "http://127.0.0.1:7421/mcp",
        "http://[::1]:7420/mcp",
        "https://gateway.localhost/other/mcp"
      })
  void anEntryThatMayMeanAnotherServerStays(String entry) throws IOException {
    assertThat(kept("127.0.0.1", entry)).containsExactly("entry", "other");
  }

  @ParameterizedTest
  @CsvSource({
    "0.0.0.0, http://127.0.0.1:7420/mcp, true",
    "::, http://[::1]:7420/mcp, true",
    "::1, http://localhost:7420/mcp, true",
    "127.0.0.2, http://127.0.0.2:7420/mcp, true",
    "127.0.0.2, http://127.0.0.1:7420/mcp, false"
  })
  void theAddressOfTheGatewayCounts(String host, String entry, boolean skipped) throws IOException {
    assertThat(kept(host, entry)).hasSize(skipped ? 1 : 2);
  }

  @ParameterizedTest
  @CsvSource({
    "https://gateway.localhost/tools/mcp/a, true",
    "transom stdio https://gateway.localhost/tools/mcp, true",
    "http://127.0.0.1:7420/tools/mcp, true",
    "http://127.0.0.1:7420/mcp, true",
    "https://gateway.localhost/mcp, false",
    "transom stdio https://gateway.localhost/other/mcp, false"
  })
  void thePathOfTheGatewayCounts(String entry, boolean skipped) throws IOException {
    url += "/tools";
    assertThat(kept("127.0.0.1", entry)).hasSize(skipped ? 1 : 2);
  }

  @ParameterizedTest
  @CsvSource({
    "'', ''",
    "/mcp/a/, ''",
    "/tools/, /tools",
    "/tools/mcp, /tools",
    "/tools/sign-in/a?for=b, /tools",
    "/mcp/mcp, /mcp"
  })
  void thePathOfAGatewayIsReadFromAUrlOfIt(String path, String expected) {
    assertThat(GatewayTarget.basePath(URI.create(url + path))).isEqualTo(expected);
  }

  @Test
  void anEntryThatWasFoundWhenItRanStaysOutUntilItChanges() throws IOException {
    SelfReferences self = SelfReferences.ofDefaultGateway(null);
    ServerConfig wrapper = read("./wrapper.sh").server("entry");
    assertThat(self.skip(wrapper)).isTrue();
    assertThat(self.removeFrom(read("./wrapper.sh")).server("entry")).isNull();
    assertThat(self.skip(wrapper)).isFalse();

    assertThat(self.removeFrom(read("./wrapper.sh 2")).server("entry")).isNotNull();
    assertThat(self.removeFrom(read("./wrapper.sh")).server("entry")).isNotNull();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{'projects': {'/app': {'mcpServers': {'a': {'command': 'transom', 'args': ['stdio']}}}}}",
        "{'context_servers': {'a': {'command': {'path': 'transom', 'args': ['stdio']}}}}",
        "{'mcp': {'a': {'type': 'local', 'command': ['npx', 'transom', 'stdio']}}}",
        "{'mcp': {'servers': {'a': {'type': 'remote', 'url': 'http://127.0.0.1:7420/mcp'}}}}",
        "[mcp_servers.a]\ncommand = 'transom'\nargs = ['stdio', '--port=1', '--config', 'config']"
      })
  void anEntryIsKnownInEachFormat(String text) throws IOException {
    Path file = Files.writeString(folder.resolve("config"), text.replace('\'', '"'));
    GatewayConfig config = ConfigReader.read(file, Map.of());
    assertThat(config.servers()).hasSize(1);
    assertThat(SelfReferences.ofDefaultGateway(file).removeFrom(config).servers()).isEmpty();
  }

  @Test
  void aTargetSurvivesItsVariableAndOtherTextIsNone() {
    GatewayTarget target = GatewayTarget.of("[::1]", 1, folder.resolve("a b.json"));
    assertThat(GatewayTarget.decode(target.encode())).isEqualTo(target);
    assertThat(GatewayTarget.decode("")).isNull();
    assertThat(GatewayTarget.decode("2 localhost 1 ")).isNull();
  }

  private List<String> kept(String host, String entry) throws IOException {
    GatewayConfig config = read(entry);
    SelfReferences self = new SelfReferences(host, 7420, folder.resolve("mcp.json"));
    return self.removeFrom(config).servers().stream().map(ServerConfig::name).toList();
  }

  private GatewayConfig read(String entry) throws IOException {
    List<String> words =
        List.of(entry.split(" ", -1)).stream()
            .map(word -> word.replace('_', ' ').replace("node modules", "node_modules"))
            .toList();
    JsonObject server =
        entry.startsWith("http")
            ? JsonObject.of("url", entry)
            : JsonObject.of("command", words.get(0), "args", words.subList(1, words.size()));
    JsonObject config =
        JsonObject.of(
            "mcpServers",
            JsonObject.of("entry", server, "other", JsonObject.of("command", "other")),
            "gateway",
            JsonObject.of("url", url, "auth", "none"));
    return ConfigReader.read(
        Files.writeString(folder.resolve("mcp.json"), config.encode()), Map.of());
  }
}
