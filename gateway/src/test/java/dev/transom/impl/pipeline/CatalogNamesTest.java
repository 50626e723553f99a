package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CatalogNamesTest extends ScriptedServersFixture {
  private static final String SERVER = "io.github.Vendor/some-long-name";
  private static final String LEGACY_PREFIX = "io.github.Vendor_some-long-name-425e4e21";
  private static final String LONG = "list_" + "x".repeat(70);
  private static final List<String> TOOLS = List.of("add", "cards.add", "cards.add one", LONG);

  private final Script script =
      new Script(TOOLS.stream().map(CatalogNamesTest::tool).toArray(String[]::new));

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void eachListedNameFitsAndCanBeCalledWithNoListFirst(String revision) {
    configure(256, 9999, script.configured(SERVER));
    List<String> names = catalog(WITH_SESSIONS).tools();

    names.forEach(catalog(revision)::call);

    assertThat(names).allMatch(name -> name.matches("some-long-name-[A-Za-z0-9_-]{1,49}"));
    assertThat(script.called).isEqualTo(TOOLS);
  }

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void legacyNamesAndUrisStillReachTheirServer(String revision) {
    configure(256, 9999, script.configured(SERVER), new Script().configured("other"));
    Client client = catalog(revision);

    List.of("add", "cards.add", "cards.add_one-2b227db2", LONG)
        .forEach(name -> client.call(LEGACY_PREFIX + "__" + name));
    client.ask("resources/read", "{uri:'transom://%s/doc://1'}".formatted(LEGACY_PREFIX));

    assertThat(script.called).containsExactly("add", "cards.add", "cards.add one", LONG, "doc://1");
  }

  @Test
  void aPagesLegacyNameReachesOnlyItsOwnPrincipal() {
    script.publish("my.app");
    Script foreign = new Script(tool("add")).publish("her.app", "ann");
    Client client = catalog(WITH_SESSIONS);

    client.call("my.app__cards.add");

    assertThat(client.call("her.app__add").failure()).hasMessageContaining("No server has");
    assertThat(script.called).containsExactly("cards.add");
    assertThat(foreign.called).isEmpty();
  }

  @Test
  void theToolPolicyAppliesToTheRealName() {
    configure(256, 9999, script.configured(SERVER));
    List<String> names = catalog(WITH_SESSIONS).tools();
    ToolFilter denied = new ToolFilter(List.of(), List.of("cards.*", LONG));
    configure(256, 9999, script.configured(SERVER, false, denied));
    Client client = catalog(WITH_SESSIONS);

    names.forEach(client::call);

    assertThat(client.call(LEGACY_PREFIX + "__cards.add").failure().code()).isEqualTo(403);
    assertThat(client.tools()).containsExactly(names.get(0));
    assertThat(script.called).contains("add").doesNotContainAnyElementsOf(TOOLS.subList(1, 4));
  }
}
