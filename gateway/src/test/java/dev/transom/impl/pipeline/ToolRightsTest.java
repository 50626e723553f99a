package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.Permissions;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.bridge.catalog.QualifiedNames;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Promise;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The {@code tools} of a token, on each way to a server. */
class ToolRightsTest extends ScriptedServersFixture {
  private static final String CHANGED = "notifications/tools/list_changed";

  /** What the config gives each principal now. */
  private final Map<String, Principal> principals = new HashMap<>();

  private final Script files = new Script(tool("read"), tool("write"), tool("cards.drop"));
  private String helpfulScope;

  private Caller allow(String name, String... tools) {
    principals.put(name, new Principal(name, TestRights.allow(tools)));
    Authentication.PrincipalResolver resolver =
        new Authentication.PrincipalResolver() {
          @Override
          public Principal resolve(AuthConfig config) {
            return principals.get(name);
          }

          @Override
          public String scopeFor(AuthConfig config, Predicate<Permissions> enough) {
            return helpfulScope;
          }
        };
    return Caller.LOCAL_USER.with(new Authentication(principals.get(name), Instant.MAX, resolver));
  }

  private Client open(String revision, Route route, Caller caller, String server) {
    return new Client(revision, CallSource.of(caller, route, server), "{}");
  }

  private void serve(String kind) {
    if (kind.equals("published")) {
      files.publish("files", "ann");
    } else {
      configure(256, 9999, files.configured("files", kind.equals("shared"), ToolFilter.ALL));
    }
  }

  @ParameterizedTest
  @CsvSource({
    "own, 2025-11-25, HTTP, files",
    "own, 2026-07-28, HTTP, files",
    "own, 2026-07-28, BUS, files",
    "own, 2025-11-25, HTTP,",
    "own, 2026-07-28, HTTP,",
    "shared, 2025-11-25, BUS, files",
    "shared, 2025-11-25, HTTP,",
    "shared, 2026-07-28, HTTP,",
    "published, 2025-11-25, BUS, files",
    "published, 2025-11-25, HTTP,",
    "published, 2026-07-28, HTTP,"
  })
  void otherToolsAreNeitherListedNorCalled(
      String kind, String revision, Route route, String server) {
    serve(kind);
    String prefix = server == null ? "files__" : "";
    Client client = open(revision, route, allow("ann", "files__rea*"), server);

    assertThat(client.tools()).containsExactly(prefix + "read");
    assertThat(client.call(prefix + "write").failure())
        .hasMessageContaining("The token does not allow the tool \"write\"");
    assertThat(
            client.ask("tools/call", "{name:'%swrite',task:{}}".formatted(prefix)).failure().code())
        .isEqualTo(403);
    assertThat(client.call(prefix + "read").failure()).isNull();
    assertThat(files.called).containsExactly("read");
  }

  @Test
  void callersWhoShareOneRequestForAListEachGetTheirOwnTools() {
    files.startTime = Duration.ofSeconds(1);
    serve("shared");
    Client reader = open(WITH_SESSIONS, Route.HTTP, allow("ann", "*__read"), null);
    Client writer = open(WITH_SESSIONS, Route.HTTP, allow("bob", "*__write"), null);
    reader.send("tools/list", "{}");
    writer.send("tools/list", "{}");

    clock.advance(files.startTime);
    runTasks();

    assertThat(listed(reader.received.takeOne(), "tools", "name")).containsExactly("files__read");
    assertThat(listed(writer.received.takeOne(), "tools", "name")).containsExactly("files__write");
    assertThat(catalog(WITH_SESSIONS).tools()).hasSize(3);
  }

  @Test
  void aRewrittenOrLegacyNameIsJudgedAsTheToolThatItStandsFor() {
    serve("own");
    Client reader = open(WITH_SESSIONS, Route.HTTP, allow("ann", "files__read"), null);
    Client dropper = open(WITH_SESSIONS, Route.HTTP, allow("bob", "files__cards.*"), null);
    List<String> names = QualifiedNames.items("files", "cards.drop");

    assertThat(names).doesNotHaveDuplicates();
    for (String name : names) {
      assertThat(reader.call("files__" + name).failure().code()).isEqualTo(403);
      assertThat(dropper.call("files__" + name).failure()).isNull();
    }
    assertThat(files.called).containsExactly("cards.drop", "cards.drop");
  }

  @Test
  void aViewReachesNoToolThatItsCallerMayNotHaveAndLearnsOfNone() {
    String view = "{name:'show',_meta:{ui:{resourceUri:'ui://view'}}}";
    Script one = new Script(view, tool("drop"), tool("poll"));
    Script two = new Script(view, tool("poll"));
    configure(256, 9999, one.configured("one"), two.configured("two"));
    Client client = open(WITH_SESSIONS, Route.HTTP, allow("ann", "one__show"), null);

    assertThat(client.call("drop").failure().code()).isEqualTo(403);
    assertThat(client.call("poll").failure()).hasMessageStartingWith("No server has");
    assertThat(client.call("show").failure())
        .hasMessageContaining("one__show")
        .hasMessageNotContaining("two__");
    assertThat(one.called).isEmpty();
  }

  @Test
  void theGatewaysSignInToolStaysAndAServersOwnDoesNot() {
    InputDefinition key = new InputDefinition("key", "Key", true, null, List.of());
    configure(
        256,
        9999,
        server("keyed", ToolFilter.ALL, key),
        new Script(tool("sign_in")).configured("plain"));
    Client client = open(WITH_SESSIONS, Route.HTTP, allow("ann", "*__read"), null);
    Promise<Void> answered = Promise.promise();
    client.endpoint.onAnswer = answered::complete;

    client.send("tools/list", "{}");
    await(answered.future());

    assertThat(listed(client.received.takeOne(), "tools", "name"))
        .containsExactly("keyed__sign_in");
  }

  @ParameterizedTest
  @CsvSource({"HTTP,", "HTTP, files", "BUS, files"})
  void otherRightsHoldAtOnceInTheSameSessionAndAreAnnounced(Route route, String server) {
    serve("own");
    String prefix = server == null ? "files__" : "";
    Client client = open(WITH_SESSIONS, route, allow("ann", "files__read"), server);
    client.tools();
    Caller next = allow("ann", "files__write");

    assertThat(client.endpoint.session.revalidate(next)).isTrue();
    assertThat(client.endpoint.session.revalidate(next)).isTrue();
    client.endpoint.source = CallSource.of(next, route, server);
    runTasks();
    clock.advance(Duration.ofSeconds(1));

    assertThat(client.received.takeOne().method()).isEqualTo(CHANGED);
    assertThat(client.tools()).containsExactly(prefix + "write");
    assertThat(client.call(prefix + "read").failure().code()).isEqualTo(403);
    assertThat(files.processes).hasSize(1);
  }

  @Test
  void aCallThatWaitsInTheCatalogKeepsTheRightsOfItsOwnToken() {
    files.startTime = Duration.ofSeconds(1);
    serve("own");
    Client client = open(WITH_SESSIONS, Route.HTTP, allow("ann", "files__read"), null);
    String rewritten = "files__" + QualifiedNames.items("files", "cards.drop").get(0);
    client.send("tools/call", "{name:'%s'}".formatted(rewritten));
    client.endpoint.source = CallSource.of(allow("ann", "*"), Route.HTTP, null);
    client.endpoint.send("{id:2,method:'ping'}");
    client.received.takeOne();

    clock.advance(files.startTime);
    runTasks();

    assertThat(client.received.takeOne().failure().code()).isEqualTo(403);
    assertThat(files.called).isEmpty();
  }

  @Test
  void aSessionlessListenerHearsOfOtherRights() {
    serve("own");
    Client client = open(SESSIONLESS, Route.BUS, allow("ann", "files__read"), "files");
    client.ask("subscriptions/listen", "{notifications:{toolsListChanged:true}}");

    client.endpoint.session.revalidate(allow("ann", "files__write"));
    runTasks();

    RpcMessage heard = client.received.takeOne();
    assertThat(heard.method()).isEqualTo(CHANGED);
    assertThat(heard.meta().member("io.modelcontextprotocol/subscriptionId"))
        .isEqualTo(JsonSlice.number(1));
  }

  @ParameterizedTest
  @ValueSource(strings = {WITH_SESSIONS, SESSIONLESS})
  void aToolThatAnotherScopeWouldGiveIsARefusalAlsoAtTheCatalog(String revision) {
    serve("own");
    helpfulScope = "write";
    Caller ann = allow("ann", "files__read");
    Client direct = open(revision, Route.HTTP, ann, "files");
    Client catalog = open(revision, Route.HTTP, ann, null);

    direct.send("tools/call", "{name:'write'}");
    catalog.send("tools/call", "{name:'files__write'}");

    assertThat(direct.endpoint.refusals).containsExactly(403);
    assertThat(catalog.endpoint.refusals).containsExactly(403);
    assertThat(files.called).isEmpty();
  }
}
