package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AppVisibilityTest extends ScriptedServersFixture {
  private static final String APPS = "{extensions:{'io.modelcontextprotocol/ui':{}}}";

  private final Script script =
      new Script(
          tool("plain"),
          "{name:'both',_meta:{ui:{visibility:['app','model']}}}",
          "{name:'odd',_meta:{ui:{visibility:'app'}}}",
          "{name:'poll',_meta:{ui:{visibility:['app']}}}");

  @ParameterizedTest
  @CsvSource({
    "2025-11-25, false, s",
    "2025-11-25, false,",
    "2025-11-25, true, s",
    "2025-11-25, true,",
    "2026-07-28, false, s",
    "2026-07-28, false,",
    "2026-07-28, true, s",
    "2026-07-28, true,"
  })
  void aToolThatIsOnlyForViewsIsListedOnlyToClientsWithApps(
      String revision, boolean published, String server) {
    if (published) {
      script.publish("s");
    } else {
      configure(256, 9999, script.configured("s", true, ToolFilter.ALL));
    }
    String prefix = server == null ? "s__" : "";
    List<String> all = List.of(prefix + "plain", prefix + "both", prefix + "odd", prefix + "poll");
    Client plain = client(revision, server, "{}");
    Client host = client(revision, server, APPS);

    // After a call, the catalog lists the server in the client's own session.
    for (int round = 0; round < 2; round++) {
      assertThat(plain.tools()).isEqualTo(all.subList(0, 3));
      assertThat(host.tools()).isEqualTo(all);
      plain.call(prefix + "plain");
      host.call(prefix + "poll");
    }
    assertThat(script.called).containsExactly("plain", "poll", "plain", "poll");
  }

  @Test
  void aServerOfTheClientsOwnDecidesForItself() {
    configure(256, 9999, script.configured("s"));

    assertThat(client(WITH_SESSIONS, "s", "{}").tools()).contains("poll");
    assertThat(catalog(WITH_SESSIONS).tools()).contains("s__poll");
  }
}
