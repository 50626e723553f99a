package dev.transom.impl.pipeline;

import static dev.transom.testing.Messages.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SignInElicitationTest extends KeyedServerFixture {
  private static final String ELICIT = "elicitation/create";
  private static final String WHOAMI = "{name:'own__whoami'}";

  private Client client(String revision, String server) {
    return new Client(revision, CallSource.of(caller("ann", null), Route.HTTP, server), TAKES_URLS);
  }

  private RpcMessage reply(Client client, String action) {
    RpcMessage asked = client.take(ELICIT);
    assertThat(asked.params().stringMember("mode")).isEqualTo("url");
    assertThat(asked.params().stringMember("url")).isEqualTo(link("ann", "own"));
    client.send(asked.response(json("{action:'%s'}".formatted(action))));
    return asked;
  }

  @Test
  void callsShareOneElicitationAndGoOnWhenThePersonIsDone() {
    Client ann = client(WITH_SESSIONS, null);
    JsonSlice signIn = ann.send("tools/call", "{name:'own__sign_in'}");
    JsonSlice whoami = ann.send("tools/call", WHOAMI);
    RpcMessage asked = reply(ann, "accept");
    type("bob", "own", "bobs");
    assertThat(ann.unread).isEmpty();

    type("ann", "own", "anns");

    assertThat(ann.take("notifications/elicitation/complete").params().member("elicitationId"))
        .isEqualTo(asked.params().member("elicitationId"));
    assertThat(text(ann.response(signIn))).contains("has signed in");
    assertThat(text(ann.response(whoami))).isEqualTo("anns");
    assertThat(ann.unread).allMatch(message -> message.method().endsWith("/list_changed"));
  }

  @Test
  void aSessionWithOneServerOutlastsARefusedKeyAndAsksOncePerCall() {
    type("ann", "own", "old");
    Client ann = client(WITH_SESSIONS, "own");
    type("ann", "own", "401");

    JsonSlice first = ann.send("tools/call", "{name:'refuse'}");
    reply(ann, "accept");
    type("ann", "own", "new");
    assertThat(ann.response(first).failure()).hasMessageEndingWith(link("ann", "own"));

    assertThat(called).containsExactly("refuse new");
    assertThat(text(ann.call("whoami"))).isEqualTo("new");
    assertThat(ann.endReason).isNull();
  }

  @ParameterizedTest
  @ValueSource(strings = {"decline", "cancel"})
  void whoDeclinesGetsTheLink(String action) {
    Client ann = client(WITH_SESSIONS, null);
    JsonSlice signIn = ann.send("tools/call", "{name:'own__sign_in'}");
    reply(ann, action);
    assertThat(text(ann.response(signIn))).endsWith(link("ann", "own"));
  }

  @Test
  void aCancelledCallWithdrawsItsElicitationAndIsNeverMade() {
    Client ann = client(WITH_SESSIONS, null);
    JsonSlice call = ann.send("tools/call", WHOAMI);
    RpcMessage asked = ann.take(ELICIT);

    ann.send(RpcMessage.cancellation(call, "Too slow."));

    assertThat(ann.take(RpcMessage.CANCELLED).cancelledId()).isEqualTo(asked.id());
    type("ann", "own", "anns");
    assertThat(ann.tools()).contains("own__whoami");
    assertThat(called).isEmpty();
  }

  @Test
  void aCallDoesNotGoOnToAServerWhoseEntryHasChangedMeanwhile() throws IOException {
    Client ann = client(WITH_SESSIONS, null);
    JsonSlice call = ann.send("tools/call", WHOAMI);
    reply(ann, "accept");
    ServerConfig before = config.server("own");

    useKey("other ${input:key}");
    await(credentials.update("ann", before, stored -> stored.withInputs(Map.of("key", "anns"))));

    assertThat(ann.response(call).failure()).hasMessageContaining("config");
    assertThat(called).isEmpty();
  }

  @Test
  void onlySoManyCallsWaitAndOnlySoLong() {
    Client ann = client(WITH_SESSIONS, null);
    List<JsonSlice> waiting =
        Stream.generate(() -> ann.send("tools/call", WHOAMI)).limit(SignInWaits.MAX_WAITS).toList();
    reply(ann, "accept");
    assertThat(ann.call("own__whoami").failure()).hasMessageEndingWith(link("ann", "own"));
    assertThat(ann.unread).isEmpty();

    clock.advance(SignInWaits.TIMEOUT);

    assertThat(waiting).allMatch(id -> ann.response(id).failure().code() == 401);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aSessionlessCallGoesOnInItsNextRound(boolean typedFirst) {
    Client ann = client(SESSIONLESS, null);
    String again = nextRound(ann.call("own__whoami"), "accept");
    if (typedFirst) {
      type("ann", "own", "anns");
    }

    JsonSlice second = ann.send("tools/call", again);
    runTasks();
    if (!typedFirst) {
      type("ann", "own", "anns");
    }

    assertThat(text(ann.response(second))).isEqualTo("anns");
  }

  @Test
  void aSessionlessClientThatDeclinesGetsTheLink() {
    Client ann = client(SESSIONLESS, null);
    RpcMessage declined = ann.ask("tools/call", nextRound(ann.call("own__whoami"), "decline"));
    assertThat(declined.failure()).hasMessageEndingWith(link("ann", "own"));
  }

  private String nextRound(RpcMessage first, String action) {
    ShallowObject result = ShallowObject.of(first.result());
    String key = result.object("inputRequests").names().get(0);
    assertThat(result.string("resultType")).isEqualTo("input_required");
    assertThat(result.object("inputRequests").object(key).object("params").string("url"))
        .isEqualTo(link("ann", "own"));
    return "{name:'own__whoami',requestState:%s,inputResponses:{'%s':{action:'%s'}}}"
        .formatted(result.get("requestState"), key, action);
  }
}
