package dev.transom;

import static dev.transom.Tools.call;
import static dev.transom.Tools.text;
import static dev.transom.Tools.tool;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.modelcontextprotocol.client.McpClient;
import io.modelcontextprotocol.client.McpSyncClient;
import io.modelcontextprotocol.server.McpServer;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the gateway's records and tokens mean for the embedding program's own clients. */
class ProgramClientTest {
  private static final String TOKEN = "a-token-for-this-test";

  @TempDir Path folder;

  private Transom.Builder builder(String gateway) throws IOException {
    String config = "{'gateway':" + gateway + "}";
    return Transom.builder(
            Files.writeString(folder.resolve("config.json"), config.replace('\'', '"')))
        .port(0);
  }

  @Test
  void aCallIsInTheAuditLogTheMetricsAndTheTrafficAndHasNoRateLimit() throws Exception {
    Transom.Builder builder =
        builder("{'audit':'audit.log','limits':{'requestsPerSecond':1,'burst':1}}");
    McpServer.sync(builder.mount("own")).toolCall(tool("add"), (exchange, call) -> text(3)).build();
    try (Transom transom = builder.start();
        Page viewer = new Page(transom);
        McpSyncClient client = McpClient.sync(transom.transport("own")).build()) {
      viewer.write("{'type':'register','address':'watch.traffic','replyAddress':'r'}");
      viewer.next();

      client.callTool(call("add"));
      client.callTool(call("add"));

      assertThat(viewer.next().encode()).contains("\"route\":\"java\"");
      client.ping();
      HttpRequest scrape = HttpRequest.newBuilder(URI.create(transom.url() + "/metrics")).build();
      assertThat(
              HttpClient.newHttpClient().send(scrape, HttpResponse.BodyHandlers.ofString()).body())
          .contains(
              "transom_calls_total{method=\"tools/call\",outcome=\"ok\",server=\"own\",tool=\"add\"}"
                  + " 2");
    }
    assertThat(Files.readAllLines(folder.resolve("audit.log")))
        .filteredOn(line -> line.contains("\"tool\":\"add\""))
        .hasSize(2)
        .allMatch(line -> line.contains("\"principal\":\"local\""));
  }

  @Test
  void withTokensAPageMustInviteTheProgramAndTheErrorSaysHow() throws Exception {
    String register =
        "{'type':'register','address':'pub.%s','replyAddress':'%<s','headers':{'authorization':'Bearer"
            + " "
            + TOKEN
            + "'},'body':%s}";
    try (Transom transom =
            builder("{'tokens':[{'name':'page','token':'" + TOKEN + "','publish':['*']}]}")
                .start();
        Page page = new Page(transom)) {
      page.write(register.formatted("private", "{}"));
      page.write(register.formatted("invited", "{'principals':['local']}"));

      transom.awaitServer("invited", Duration.ofSeconds(30));

      assertThatThrownBy(() -> transom.awaitServer("private", Duration.ZERO))
          .isInstanceOf(TimeoutException.class)
          .hasMessageContaining("has not invited this program")
          .hasMessageContaining("{ principals: [\"local\"] }");
    }
  }
}
