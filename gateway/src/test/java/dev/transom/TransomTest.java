package dev.transom;

import static dev.transom.Tools.call;
import static dev.transom.Tools.tool;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.modelcontextprotocol.client.McpClient;
import io.modelcontextprotocol.client.McpSyncClient;
import io.modelcontextprotocol.server.McpServer;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.core.publisher.Mono;

/** The builder, and a gateway's start and end. */
class TransomTest {
  @TempDir Path folder;

  @Test
  void anInvalidArgumentThrowsFromTheMethodThatGotIt() {
    Transom.Builder builder = Transom.builder().port(0);
    builder.mount("twice");

    assertThatIllegalArgumentException().isThrownBy(() -> builder.port(65_536));
    assertThatIllegalArgumentException().isThrownBy(() -> builder.mount(" "));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> builder.mount("twice"))
        .withMessageContaining("already has a server named \"twice\"");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> builder.publishers("localhost:3000"))
        .withMessageContaining("is not an origin");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Transom.builder(folder.resolve("missing.json")))
        .withMessageContaining("missing.json");
    assertThatIllegalStateException()
        .isThrownBy(builder::start)
        .withMessageContaining("No server is built on mount(\"twice\")");
  }

  @Test
  void aStartThatFailsLeavesNoThread() throws Exception {
    Set<Thread> before = Thread.getAllStackTraces().keySet();
    try (Transom first = Transom.builder().port(0).start()) {
      assertThatIllegalStateException()
          .isThrownBy(Transom.builder().port(URI.create(first.url()).getPort())::start)
          .withMessageEndingWith("choose another port with port().");
    }
    awaitThreadsSince(before);
  }

  @Test
  void anUnpublishedServerIsReportedAsMissing() {
    try (Transom transom = Transom.builder().port(0).start();
        McpSyncClient client = McpClient.sync(transom.transport("pi")).build()) {
      assertThatThrownBy(client::initialize).cause().hasMessageContaining("no server named \"pi\"");
      assertThatThrownBy(() -> transom.awaitServer("pi", Duration.ofMillis(1)))
          .isInstanceOf(TimeoutException.class)
          .hasMessageContaining("No page has published \"pi\"");
    }
  }

  @Test
  void closingFailsTheCallsAndEndsTheProcessesAndThreads() throws Exception {
    Path config =
        Files.writeString(
            folder.resolve("config.json"),
            """
            {"mcpServers": {"raw": {"command": "node", "args": ["%s"]}}}
            """
                .formatted(Path.of("../e2e/fixtures/raw-server.js").toAbsolutePath()));
    Set<Thread> before = Thread.getAllStackTraces().keySet();
    CountDownLatch called = new CountDownLatch(1);
    Transom.Builder builder = Transom.builder(config).port(0);
    McpServer.async(builder.mount("own"))
        .toolCall(tool("hang"), (exchange, call) -> Mono.create(never -> called.countDown()))
        .build();
    Transom transom = builder.start();
    McpSyncClient raw = McpClient.sync(transom.transport("raw")).build();
    raw.ping();
    List<ProcessHandle> processes = ProcessHandle.current().children().toList();
    var hanging =
        McpClient.async(transom.transport("own")).build().callTool(call("hang")).toFuture();
    called.await();

    transom.close();
    transom.close();

    assertThat(processes).isNotEmpty().noneMatch(ProcessHandle::isAlive);
    assertThatThrownBy(hanging::join).hasMessageContaining("The gateway is stopping");
    assertThatThrownBy(raw::ping).hasMessageContaining("The gateway is stopping");
    assertThatIllegalStateException().isThrownBy(() -> transom.transport("raw"));
    assertThat(raw.closeGracefully()).isTrue();
    awaitThreadsSince(before);
  }

  private static void awaitThreadsSince(Set<Thread> before) throws InterruptedException {
    for (Thread thread : Thread.getAllStackTraces().keySet()) {
      if (!before.contains(thread) && !thread.isDaemon()) {
        thread.join();
      }
    }
  }
}
