package dev.transom.impl.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Promise;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ArgumentsInterceptorTest extends ScriptedServersFixture {
  private static final String ADD =
      "{name:'add',inputSchema:{required:['title'],properties:{size:{type:'integer'},link:{type:'string',format:'uri'}}}}";

  /** Makes a call, and waits for the thread that checks it. */
  private RpcMessage call(Client client, String params) {
    Promise<Void> answered = Promise.promise();
    client.endpoint.onAnswer = answered::tryComplete;
    client.send("tools/call", params);
    await(answered.future());
    return client.received.takeOne();
  }

  private RpcMessage callWrongly(Client client) {
    String name = client.endpoint.source.server() == null ? "board__add" : "add";
    return call(client, "{name:'%s',arguments:{size:'big'}}".formatted(name));
  }

  @ParameterizedTest
  @CsvSource({
    "2025-11-25, HTTP, board",
    "2025-11-25, HTTP,",
    "2025-11-25, BUS, board",
    "2025-11-25, JAVA,",
    "2026-07-28, HTTP, board",
    "2026-07-28, HTTP,",
    "2026-07-28, BUS, board"
  })
  void aWrongArgumentIsAResultThatNamesEachField(String revision, Route route, String server) {
    Script page = new Script(ADD).publish("board");

    RpcMessage response =
        callWrongly(new Client(revision, CallSource.of(Caller.LOCAL_USER, route, server), "{}"));

    assertThat(response.isToolError()).isTrue();
    assertThat(listed(response, "content", "text").get(0)).contains("title: ", "size: ");
    assertThat(response.result().stringMember("resultType"))
        .isEqualTo(revision.equals(SESSIONLESS) ? "complete" : null);
    assertThat(page.called).isEmpty();
    assertThat(recorded(CallOutcome.FAILED)).isOne();
    assertThat(recorded(CallOutcome.ERROR)).isZero();
  }

  @ParameterizedTest
  @CsvSource({"2025-06-18, board", "2025-03-26,"})
  void aClientOfAnEarlierRevisionKeepsItsCode(String asked, String server) {
    new Script(ADD).publish("board");

    RpcMessage response = callWrongly(client(asked, server, "{}"));

    assertThat(response.failure().code()).isEqualTo(-32602);
    assertThat(response.failure().data().elements()).hasSize(2);
    assertThat(recorded(CallOutcome.ERROR)).isOne();
  }

  @Test
  void aPageOfAnEarlierRevisionChangesNothing() {
    Script page = new Script(ADD);
    page.latestRevision = "2025-06-18";
    page.publish("board");

    assertThat(callWrongly(client(WITH_SESSIONS, "board", "{}")).isToolError()).isTrue();
  }

  @Test
  void parleyKeepsItsCodeInASessionOfALaterRevision() {
    new Script(ADD).publish("board");
    Client client = client(WITH_SESSIONS, "board", "{}");
    client.endpoint.source =
        new CallSource(Caller.LOCAL_USER, Route.BUS, "board", JsonSlice.EMPTY_OBJECT, Map.of());

    assertThat(callWrongly(client).failure().code()).isEqualTo(-32602);
  }

  @ParameterizedTest
  @ValueSource(strings = {"{name:'none'}", "{name:'typed',arguments:'x'}", "{name:'add',task:{}}"})
  void anUnknownToolAMalformedRequestAndATaskGetAProtocolError(String params) {
    new Script(ADD, "{name:'typed',inputSchema:{type:'object'}}").publish("board");

    assertThat(call(client(WITH_SESSIONS, "board", "{}"), params).failure().code())
        .isEqualTo(-32602);
  }

  @Test
  void aFormatRefusesNothing() {
    Script page = new Script(ADD).publish("board");

    call(
        catalog(WITH_SESSIONS),
        "{name:'board__add',arguments:{title:'',link:'https://de.wikipedia.org/wiki/Köln'}}");

    assertThat(page.called).containsExactly("add");
  }

  @Test
  void aConfiguredServerJudgesItsOwnArguments() {
    Script server = new Script(ADD);
    configure(256, 9999, server.configured("board"));

    callWrongly(catalog(WITH_SESSIONS));

    assertThat(server.called).containsExactly("add");
  }
}
