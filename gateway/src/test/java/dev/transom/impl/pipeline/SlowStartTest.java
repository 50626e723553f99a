package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SlowStartTest extends ScriptedServersFixture {
  @ParameterizedTest
  @CsvSource({
    "2025-11-25, false, false",
    "2025-11-25, false, true",
    "2025-11-25, true, false",
    "2025-11-25, true, true",
    "2026-07-28, false, false",
    "2026-07-28, false, true",
    "2026-07-28, true, false",
    "2026-07-28, true, true"
  })
  void aServerThatTakesSixSecondsIsInTheFirstListsAndStartsOnce(
      String revision, boolean shared, boolean sessionless) {
    Script slow = new Script(tool("add"));
    slow.startTime = Duration.ofSeconds(6);
    slow.sessionless = sessionless;
    configure(256, 9999, slow.configured("slow", shared, ToolFilter.ALL));
    Client client = catalog(revision);
    if (revision.equals(SESSIONLESS)) {
      catalog(revision).send("subscriptions/listen", "{notifications:{toolsListChanged:true}}");
    }

    client.send("tools/list", "{}");
    client.send("prompts/list", "{}");
    clock.advance(slow.startTime);

    assertThat(client.received.take())
        .map(list -> list.result().toString())
        .satisfiesExactlyInAnyOrder(
            tools -> assertThat(tools).contains("slow__add"),
            prompts -> assertThat(prompts).contains("slow__greet"));
    client.call("slow__add");
    assertThat(slow.called).containsExactly("add");
    assertThat(slow.processes).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"2025-11-25, false", "2025-11-25, true", "2026-07-28, false", "2026-07-28, true"})
  void aSilentServerHoldsUpOnlyTheFirstList(String revision, boolean shared) {
    Script silent = new Script(tool("add"));
    silent.startTime = Duration.ofHours(1);
    configure(
        256,
        9999,
        silent.configured("silent", shared, ToolFilter.ALL),
        new Script(tool("add")).configured("quick"));
    Client client = catalog(revision);

    client.send("tools/list", "{}");
    clock.advance(Duration.ofSeconds(19));
    client.received.expectNothing();
    clock.advance(Duration.ofSeconds(1));

    assertThat(listed(client.received.takeOne(), "tools", "name")).containsExactly("quick__add");
    assertThat(client.tools()).containsExactly("quick__add");
    assertThat(listed(client.ask("prompts/list", "{}"), "prompts", "name"))
        .containsExactly("quick__greet");
    clock.advance(config.limits().call());
    assertThat(client.tools()).containsExactly("quick__add");

    silent.startTime = Duration.ZERO;
    clock.advance(config.limits().call().multipliedBy(2));
    client.send("tools/list", "{}");
    clock.advance(Duration.ofSeconds(1));
    assertThat(client.received.take())
        .filteredOn(RpcMessage::isNotification)
        .hasSize(revision.equals(SESSIONLESS) ? 0 : 1);
    assertThat(client.tools()).containsExactly("silent__add", "quick__add");
  }

  @Test
  void aPageThatHasBeenCalledKeepsItsLastListWhileItIsSlow() {
    Script page = new Script(tool("add")).publish("board");
    Client client = catalog(WITH_SESSIONS);
    client.tools();
    client.call("board__add");
    page.processes.get(0).freeze();

    client.send("tools/list", "{}");
    clock.advance(Duration.ofSeconds(4));

    assertThat(listed(client.received.takeOne(), "tools", "name")).containsExactly("board__add");
  }
}
