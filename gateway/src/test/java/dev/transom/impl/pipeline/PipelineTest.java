package dev.transom.impl.pipeline;

import static dev.transom.testing.Messages.exactMessage;
import static dev.transom.testing.Messages.json;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.FakeLink;
import io.vertx.core.Promise;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class PipelineTest extends PipelineFixture {
  private static final String META =
      "_meta:{'io.modelcontextprotocol/protocolVersion':'2026-07-28','io.modelcontextprotocol/clientCapabilities':{elicitation:{}}}";
  private static final String TOOLS =
      "{tools:[{name:'add',inputSchema:{type:'object',required:['n']}},{name:'erase'}]}";
  private static final String LARGE_SUBSCRIPTION =
      "{id:1,method:'resources/subscribe',params:{uri:'a://" + "x".repeat(4000) + "'}}";

  private TestClient client(Route route, String server) {
    return new TestClient(
        sessions, context, CallSource.of(Caller.LOCAL_USER, route, server), newRecorder());
  }

  private TestClient initialized(Route route) {
    TestClient client = client(route, "s");
    client.send(INITIALIZE);
    lastLink().sent.expect(INITIALIZE);
    lastLink().receive(INITIALIZED);
    client.received.expect(INITIALIZED);
    return client;
  }

  private static String toolCall(int id, String name, String more) {
    return "{id:%d,method:'tools/call',params:{name:'%s'%s}}"
        .formatted(id, name, more.isEmpty() ? "" : "," + more);
  }

  private void answer(FakeLink link, RpcMessage request, String result) {
    link.receive(RpcMessage.result(request.id(), json(result)));
  }

  @ParameterizedTest
  @EnumSource
  void relaysAndRecordsACallOfEveryRoute(Route route) {
    TestClient client = initialized(route);
    client.send(toolCall(1, "add", ""));
    lastLink().sent.expect(toolCall(1, "add", ""));
    assertThat(recorder.openCalls()).isOne();

    lastLink().receive("{id:1,result:{isError:true}}");

    client.received.expect("{id:1,result:{isError:true}}");
    assertThat(recorded(CallOutcome.FAILED)).isOne();
    assertThat(recorder.openCalls()).isZero();
    assertThat(client.session.responders()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '\'',
      value = {
        "\"a/2\" | \"a\\/2\" | true",
        "\"é\" | \"\\u00e9\" | true",
        "10 | 1e1 | true",
        "1 | \"1\" | false",
        "9007199254740993 | 9007199254740993 | true",
        "9007199254740993 | 9007199254740992 | false"
      })
  void cancelsTheCallWhoseIdHasTheSameValue(String id, String cancelled, boolean same) {
    TestClient client = initialized(Route.HTTP);
    client.send(exactMessage("{\"jsonrpc\":\"2.0\",\"id\":%s,\"method\":\"a\"}".formatted(id)));
    lastLink().sent.take();
    RpcMessage cancellation =
        exactMessage(
            "{\"jsonrpc\":\"2.0\",\"method\":\"notifications/cancelled\",\"params\":{\"requestId\":%s}}"
                .formatted(cancelled));

    client.send(cancellation);

    assertThat(lastLink().sent.take())
        .map(RpcMessage::text)
        .isEqualTo(same ? List.of(cancellation.text()) : List.of());
    assertThat(recorded(CallOutcome.CANCELLED)).isEqualTo(same ? 1 : 0);
    assertThat(client.session.responders()).hasSize(same ? 0 : 1);
  }

  @Test
  void stopsCountingSubscriptionsWhenTheirServerExits() {
    TestClient client = initialized(Route.BUS);
    client.send(LARGE_SUBSCRIPTION);
    lastLink().receive("{id:1,result:{}}");
    assertThat(MemoryReservation.total(vertx)).isPositive();

    lastLink().disconnect(new RpcException(502, "Exited."));

    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void aClosedSessionStartsAndKeepsNothingForALateCall() {
    TestClient client = initialized(Route.HTTP);
    client.session.close(EndReasons.clientLeft());

    client.send(LARGE_SUBSCRIPTION);
    runTasks();

    assertThat(client.refusals).hasSize(1);
    assertThat(links).hasSize(1);
    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void doesNotCancelInitialize() {
    TestClient client = client(Route.BUS, "s");
    client.send(INITIALIZE);
    client.send("{method:'notifications/cancelled',params:{requestId:0}}");

    lastLink().receive(INITIALIZED);

    client.received.expect(INITIALIZED);
  }

  @Test
  void refusesACallOverTheRateBeforeItTakesASessionOrALink() {
    configure(8, 1, server("s", ToolFilter.ALL));
    initialized(Route.HTTP);
    TestClient late = client(Route.HTTP, "s");

    late.send(INITIALIZE);

    assertThat(late.refusals).containsExactly(429);
    assertThat(refusals(429)).isOne();
    assertThat(links).hasSize(1);
    assertThat(sessionLimiter.count()).isOne();
  }

  @Test
  void countsANotificationOnlyIfItCanMakeAServerWorkOrStart() {
    configure(8, 1, server("s", ToolFilter.ALL));
    TestClient open = initialized(Route.BUS);
    TestClient unopened = client(Route.BUS, "s");

    open.send("{method:'notifications/x'}");
    open.send("{method:'tools/call'}");
    unopened.send("{method:'notifications/x'}");

    lastLink().sent.expect("{method:'notifications/x'}");
    assertThat(List.of(open.refusals, unopened.refusals)).containsOnly(List.of(429));
  }

  @Test
  void leavesTheProgramsOwnClientsFreeOfTheRateAndOfTheCountOfSessions() {
    configure(8, 1, server("s", ToolFilter.ALL));
    TestClient client = initialized(Route.JAVA);

    client.send("{id:1,method:'a'}");
    client.send("{id:2,method:'a'}");

    assertThat(lastLink().sent.take()).hasSize(2);
    assertThat(sessionLimiter.count()).isZero();
  }

  @Test
  void limitsTheCallsInFlightUntilOneEnds() {
    configure(1, 99, server("s", ToolFilter.ALL));
    TestClient client = initialized(Route.HTTP);
    client.send("{id:1,method:'a'}");

    client.send("{id:2,method:'a'}");
    client.received.expectError("2", 429, "The session already has 1 calls in flight");
    client.send("{method:'notifications/cancelled',params:{requestId:1}}");
    client.send("{id:3,method:'a'}");

    assertThat(lastLink().sent.take())
        .map(RpcMessage::method)
        .containsExactly("a", "notifications/cancelled", "a");
    assertThat(recorded(CallOutcome.REFUSED)).isOne();
  }

  @Test
  void limitsSessionlessCallsForEachPool() {
    configure(1, 99, server("s", ToolFilter.ALL));
    TestClient client = client(Route.BUS, "s");
    client.send(toolCall(1, "add", META));

    client.send(toolCall(2, "add", META));

    client.received.expectError("2", 429, "There are already 1 calls in flight");
  }

  @Test
  void whileStoppingRefusesARequestStateThatNamesNoOpenCall() {
    TestClient client = initialized(Route.BUS);
    drain.beginDraining();

    client.send(toolCall(1, "add", "requestState:'x'"));
    client.send(toolCall(2, "add", "requestState:'x'," + META));
    client.send(toolCall(3, "add", ""));

    assertThat(client.refusals).containsExactly(503, 503, 503);
    lastLink().sent.expectNothing();
  }

  @Test
  void whileStoppingAndAtTheLimitLetsAnOpenCallHaveItsNextRound() {
    configure(1, 99, server("s", ToolFilter.ALL));
    TestClient client = client(Route.BUS, "s");
    client.send(toolCall(1, "add", META));
    JsonSlice state = suspend(client);
    drain.beginDraining();

    client.send(
        toolCall(
            2,
            "add",
            "requestState:%s,inputResponses:{'1':{action:'accept'}},%s".formatted(state, META)));

    lastLink().sent.expect("{id:'q',result:{action:'accept'}}");
    lastLink().receive("{id:3,result:{}}");
    assertThat(client.received.takeOne().failure()).isNull();
  }

  @Test
  void refusesAServerThatIsMissingForbiddenOrLacksAnInput() {
    configure(
        8,
        99,
        server("s", ToolFilter.ALL),
        server("keyed", ToolFilter.ALL, new InputDefinition("key", "Key", true, null, List.of())));
    TestClient missing = client(Route.HTTP, "nobody");
    TestClient keyed = client(Route.HTTP, "keyed");
    TestClient foreign = client(Route.HTTP, "s");
    foreign.source =
        CallSource.of(
            new Caller("", "http://localhost:1", null, Authentication.LOCAL), Route.HTTP, "s");

    List.of(missing, keyed, foreign).forEach(client -> client.send(INITIALIZE));

    assertThat(List.of(missing.refusals, keyed.refusals, foreign.refusals))
        .containsExactly(List.of(404), List.of(401), List.of(403));
    assertThat(links).isEmpty();
    assertThat(sessionLimiter.count()).isZero();
  }

  @Test
  void refusesASessionWhoseServerHasChangedAndThenBindsItToTheNewOne() {
    TestClient client = initialized(Route.BUS);
    client.send("{id:1,method:'a'}");
    configure(8, 99, server("s", new ToolFilter(List.of(), List.of("erase"))));

    client.send("{id:2,method:'a'}");
    assertThat(client.refusals).containsExactly(503);
    assertThat(client.session.unbindIfDenied()).hasMessageContaining("has changed");
    client.received.expectError("1", 503, "has changed");
    client.send(toolCall(3, "erase", ""));

    client.received.expectError("3", 403, "does not offer this tool");
  }

  @Test
  void neitherListsNorCallsAnExcludedToolNotEvenByANotification() {
    configure(8, 99, server("s", new ToolFilter(List.of(), List.of("erase"))));
    TestClient client = initialized(Route.HTTP);

    client.send(toolCall(1, "erase", ""));
    client.received.expectError("1", 403, "does not offer this tool");
    client.send("{method:'tools/call',params:{name:'erase'}}");
    client.send("{id:2,method:'tools/list'}");
    lastLink().sent.expect("{id:2,method:'tools/list'}");
    lastLink().receive("{id:2,result:{tools:[{name:'add'},{name:'erase'}]}}");

    client.received.expect("{id:2,result:{tools:[{name:'add'}]}}");
  }

  @Test
  void countsACallThroughTheCatalogOnceAndAppliesItsServersPolicy() {
    configure(8, 3, server("s", new ToolFilter(List.of(), List.of("erase"))));
    TestClient client = client(Route.HTTP, null);
    client.send(INITIALIZE);
    client.received.take();

    client.send(toolCall(1, "s__erase", ""));
    client.received.expectError("1", 403, "does not offer this tool");
    assertThat(links).isEmpty();
    client.send(toolCall(2, "s__add", "_meta:{progressToken:'t'}"));
    RpcMessage call = acceptInitialize(lastLink()).get(0);
    assertThat(call.toolName()).isEqualTo("add");
    lastLink().receive("{method:'notifications/progress',params:{progressToken:'t'}}");
    answer(lastLink(), call, "{}");

    client.received.expect(
        "{method:'notifications/progress',params:{progressToken:'t'}}", "{id:2,result:{}}");
    assertThat(recorded(CallOutcome.OK)).isEqualTo(2);
    assertThat(recorded(CallOutcome.REFUSED)).isOne();
  }

  @Test
  void closingTheCatalogAnswersItsCallsAndCancelsItsServersRequests() {
    TestClient client = client(Route.HTTP, null);
    client.send(toolCall(1, "s__add", ""));
    acceptInitialize(lastLink());
    lastLink().receive("{id:'q',method:'roots/list'}");
    client.received.expect("{id:1,method:'roots/list'}");

    client.session.close(new RpcException(503, "Over."));

    client.received.expect(
        "{method:'notifications/cancelled',params:{requestId:1,reason:'Over.'}}",
        "{id:1,error:{code:503,message:'Over.'}}");
    assertThat(lastLink().closeReason()).hasMessage("Over.");
    assertThat(sessionLimiter.count()).isZero();
    assertThat(clock.pendingTimers()).isZero();
  }

  private TestClient parleyClient() {
    TestClient client = initialized(Route.BUS);
    client.source =
        new CallSource(Caller.LOCAL_USER, Route.BUS, "s", JsonSlice.EMPTY_OBJECT, Map.of());
    return client;
  }

  @Test
  void checksArgumentsWithOneListAndKeepsTheOrderOfMessages() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "add", "arguments:{n:1}"));
    client.send("{method:'notifications/x'}");
    client.send(toolCall(3, "add", "arguments:{n:3}"));

    answer(lastLink(), lastLink().sent.takeOne(), TOOLS);

    lastLink()
        .sent
        .expect(
            toolCall(1, "add", "arguments:{n:1}"),
            "{method:'notifications/x'}",
            toolCall(3, "add", "arguments:{n:3}"));
  }

  @Test
  void answersWrongArgumentsItself() {
    TestClient client = parleyClient();
    Promise<RpcMessage> response = Promise.promise();
    client.session.dispatch(
        message(toolCall(1, "add", "arguments:{}")),
        client.source,
        new SinkResponder(response::complete));

    answer(lastLink(), lastLink().sent.takeOne(), TOOLS);

    assertThat(await(response.future()).failure().code()).isEqualTo(-32602);
    lastLink().sent.expectNothing();
  }

  @Test
  void fetchesTheSchemasAgainAfterTheToolsChange() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "erase", ""));
    answer(lastLink(), lastLink().sent.takeOne(), TOOLS);
    lastLink().sent.take();
    lastLink().receive("{method:'notifications/tools/list_changed'}");
    client.received.take();

    client.send(toolCall(2, "erase", ""));
    answer(lastLink(), lastLink().sent.takeOne(), "{tools:[]}");

    client.received.expectError("2", -32601, "has no tool \"erase\"");
  }

  @Test
  void neverSendsACallThatWasCancelledWhileAnInterceptorHeldIt() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "erase", ""));
    client.send("{method:'notifications/cancelled',params:{requestId:1}}");
    assertThat(recorded(CallOutcome.CANCELLED)).isOne();

    answer(lastLink(), lastLink().sent.takeOne(), TOOLS);

    lastLink().sent.expectNothing();
    client.received.expectNothing();
  }

  @Test
  void aCrashFailsTheCallsThatWaitForACheckAndStartsNoSessionForThem() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "erase", ""));
    client.send(toolCall(2, "erase", ""));
    client.send("{id:3,method:'resources/read'}");

    lastLink().disconnect(new RpcException(502, "It has exited."));

    assertThat(client.received.take())
        .map(response -> response.failure().code())
        .containsExactly(502, 502, 502);
    assertThat(links).hasSize(1);
  }

  @Test
  void aSilentServerFailsAllTheCallsThatWaitForItsSchemasAtOnce() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "add", ""));
    client.send(toolCall(2, "add", ""));

    clock.advance(config.limits().call());

    assertThat(client.received.take())
        .map(response -> response.failure().code())
        .containsExactly(504, 504);
  }

  @Test
  void fetchesNoSchemaForACallThatWasCancelledInTheQueue() {
    TestClient client = parleyClient();
    client.send(toolCall(1, "missing", ""));
    client.send(toolCall(2, "missing", ""));
    client.send("{method:'notifications/cancelled',params:{requestId:2}}");

    answer(lastLink(), lastLink().sent.takeOne(), TOOLS);

    lastLink().sent.expectNothing();
  }

  @Test
  void boundsTheCatalogsOwnRequestsToAServerThatDoesNotAnswer() {
    configure(2, 99, server("s", ToolFilter.ALL));
    TestClient client = client(Route.HTTP, null);
    client.send(toolCall(1, "s__add", ""));
    acceptInitialize(lastLink());

    for (int id = 2; id < 6; id++) {
      client.send("{id:%d,method:'logging/setLevel',params:{level:'info'}}".formatted(id));
    }

    assertThat(lastLink().sent.take()).hasSize(1);
  }

  @Test
  void countsTheInitializeThatACatalogKeepsAgainstTheBuffers() {
    bufferBytes = 150_000;
    configure(8, 99, server("s", ToolFilter.ALL));
    String large =
        "{id:0,method:'initialize',params:{padding:'%s'}}".formatted("x".repeat(100_000));
    List<TestClient> clients = List.of(client(Route.HTTP, null), client(Route.HTTP, null));

    clients.forEach(client -> client.send(large));
    runTasks();

    assertThat(clients)
        .map(client -> client.endReason)
        .filteredOn(Objects::nonNull)
        .singleElement()
        .matches(reason -> reason.getMessage().contains("gateway.limits.bufferBytes"));
  }

  @Test
  void oneServersRequestStateLiftsNoLimitOfAnother() {
    configure(1, 99, server("s", ToolFilter.ALL), server("other", ToolFilter.ALL));
    SessionlessScopes scopes = new SessionlessScopes(sessions, "");
    TestClient client = client(Route.HTTP, "s");
    BiConsumer<String, String> post =
        (server, request) -> {
          scopes.dispatch(
              context, message(request), client.source.to(server), null, loop -> client);
          runTasks();
        };
    post.accept("s", toolCall(1, "add", META));
    String next = toolCall(2, "add", "requestState:%s,%s".formatted(suspend(client), META));
    post.accept("other", toolCall(3, "add", META));

    post.accept("other", next);
    client.received.expectError("2", 429, "gateway.limits.inFlight");
    drain.beginDraining();
    post.accept("other", next);

    assertThat(client.refusals).containsExactly(503);
  }

  /** Has the last link's server ask for input during its call, and returns the requestState. */
  private JsonSlice suspend(TestClient client) {
    lastLink().receive(lastLink().sent.takeOne().errorResponse(RpcException.methodNotFound("No.")));
    acceptInitialize(lastLink());
    lastLink().receive("{id:'q',method:'elicitation/create',params:{}}");
    return client.received.takeOne().result().member("requestState");
  }

  @Test
  void aNotificationOfTheProgramsClientStartsNoServer() {
    client(Route.JAVA, "s").send("{method:'notifications/roots/list_changed'}");

    assertThat(links).isEmpty();
  }

  private TestClient clientBehind(Interceptor interceptor) {
    Pipeline pipeline =
        new Pipeline(
            List.of(new RecordingInterceptor(recorder)),
            List.of(new AuthorizationInterceptor(authorizer), interceptor));
    sessions =
        new ClientSessions(pipeline, authorizer, upstreams, sessionLimiter, () -> config.limits());
    return client(Route.HTTP, "s");
  }

  @Test
  void anExceptionInAnInterceptorRefusesOnlyItsCall() {
    TestClient client =
        clientBehind(
            (call, next) -> {
              if (call.request().is("bad")) {
                throw new IllegalStateException("Thrown by the test.");
              }
              return next.proceed(call);
            });

    client.send("{id:1,method:'bad'}");
    client.send("{id:2,method:'good'}");

    assertThat(client.refusals).containsExactly(-32603);
    assertThat(acceptInitialize(lastLink())).map(RpcMessage::method).containsExactly("good");
  }

  @Test
  void aLateFailureOfAnInterceptorIsOneErrorResponse() {
    Promise<CallResult> held = Promise.promise();
    TestClient client = clientBehind((call, next) -> held.future());
    client.send("{id:1,method:'a'}");

    held.fail(new IllegalStateException("Failed by the test."));
    client.session.close(EndReasons.stopping());

    client.received.expectError("1", -32603, "failed unexpectedly");
    assertThat(recorded(CallOutcome.ERROR)).isOne();
  }

  @Test
  void aCallThatAnInterceptorHoldsIsAnsweredWhenItsSessionCloses() {
    TestClient client = clientBehind((call, next) -> Promise.<CallResult>promise().future());
    client.send("{id:1,method:'a'}");

    client.session.close(EndReasons.stopping());

    client.received.expectError("1", 503, "stopping");
    assertThat(recorder.openCalls()).isZero();
  }
}
