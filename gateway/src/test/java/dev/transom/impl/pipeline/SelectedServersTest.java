package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.RpcMessage;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SelectedServersTest extends ScriptedServersFixture {
  private static final String CHANGED = "notifications/tools/list_changed";
  private static final String LISTEN = "{notifications:{toolsListChanged:true}}";
  private static final Duration SETTLED = Duration.ofSeconds(2);

  private Client following(String revision, String... selection) {
    Client client = catalog(revision, selection);
    if (revision.equals(SESSIONLESS)) {
      client.send("subscriptions/listen", LISTEN);
      clock.advance(SETTLED);
      client.received.takeOne();
    }
    return client;
  }

  private List<String> heard(Client client) {
    clock.advance(SETTLED);
    return client.received.take().stream().map(RpcMessage::method).toList();
  }

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void onlyTheSelectedServersAreListedCalledAndStarted(String revision) {
    Script a = new Script(tool("add"));
    Script b = new Script(tool("add"));
    configure(256, 9999, a.configured("a"), b.configured("b"));
    new Script(tool("add")).publish("c");
    Client client = catalog(revision, "c", "b");

    assertThat(client.tools()).containsExactly("b__add", "c__add");
    assertThat(listed(client.ask("prompts/list", "{}"), "prompts", "name"))
        .containsExactly("b__greet", "c__greet");
    assertThat(listed(client.ask("resources/list", "{}"), "resources", "uri"))
        .containsExactly("doc://same", "transom://c/doc://same");
    assertThat(client.call("a__add").failure()).hasMessageContaining("No server has");
    assertThat(client.ask("prompts/get", "{name:'a__greet'}").failure()).isNotNull();
    assertThat(client.ask("resources/read", "{uri:'transom://a/doc://same'}").failure())
        .isNotNull();
    client.call("b__add");
    client.ask("resources/read", "{uri:'doc://same'}");

    assertThat(client.initialized.member("instructions")).isNull();
    assertThat(b.called).containsExactly("add", "doc://same");
    assertThat(a.processes).isEmpty();
    assertThat(catalog(revision).tools()).containsExactly("a__add", "b__add", "c__add");
    assertThat(client.tools()).containsExactly("b__add", "c__add");
  }

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void aNameMayComeLaterAndOnlyItsChangesAreAnnounced(String revision) {
    Client client = following(revision, "board");
    Client everything = following(revision);

    Script other = new Script(tool("add")).publish("other");
    assertThat(heard(everything)).contains(CHANGED);
    everything.tools();
    other.processes.get(0).announce("{method:'%s'}".formatted(CHANGED));
    assertThat(heard(everything)).contains(CHANGED);
    assertThat(heard(client)).isEmpty();

    Script board = new Script(tool("add")).publish("board");
    assertThat(heard(client)).contains(CHANGED);
    assertThat(client.tools()).containsExactly("board__add");
    board.processes.get(0).announce("{method:'%s'}".formatted(CHANGED));
    assertThat(heard(client)).containsExactly(CHANGED);
  }

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void aMissingNameIsReportedJustAsOneThatTheCallerMayNotUse(String revision) {
    Client before = catalog(revision, "board");
    String refusal = before.call("board__add").failure().getMessage();
    new Script(tool("add")).publish("board", "ann");
    Client after = catalog(revision, "board");

    assertThat(before.initialized.stringMember("instructions"))
        .contains("?servers= names \"board\"");
    assertThat(refusal).contains("?servers= names \"board\"");
    assertThat(after.initialized).isEqualTo(before.initialized);
    assertThat(after.call("board__add").failure()).hasMessage(refusal);
    assertThat(after.tools()).isEmpty();
  }

  @Test
  void sessionlessSelectionsShareOneProcess() {
    Script a = new Script(tool("add"));
    configure(256, 9999, a.configured("a"));

    IntStream.range(0, 100).forEach(n -> catalog(SESSIONLESS, "a", "page" + n).call("a__add"));

    assertThat(a.called).hasSize(100);
    assertThat(a.processes).hasSize(1);
  }

  @Test
  void aSelectionWithAnOpenCallIsNeverDroppedForAnother() {
    List<Client> open =
        IntStream.range(0, 64).mapToObj(n -> following(SESSIONLESS, "page" + n)).toList();
    Client late = open.get(63);
    late.endpoint.source = late.endpoint.source.selecting(Set.of("late"));

    late.send("tools/list", "{}");
    new Script(tool("add")).publish("page0");

    assertThat(late.endpoint.refusals).containsExactly(429);
    assertThat(heard(open.get(0))).containsExactly(CHANGED);
  }
}
