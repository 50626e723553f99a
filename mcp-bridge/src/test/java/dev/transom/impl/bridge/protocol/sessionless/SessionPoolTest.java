package dev.transom.impl.bridge.protocol.sessionless;

import static dev.transom.testing.Messages.message;
import static dev.transom.testing.Messages.tree;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.CallHandler.Call;
import dev.transom.impl.bridge.session.CallHandler.CallHandle;
import dev.transom.impl.bridge.session.DetectedProtocol.Support;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The pool, through {@link SessionlessCallHandler}. Each link that it opens stands for a process.
 */
class SessionPoolTest extends EventLoopTest {
  private static final String PLAIN = "'io.modelcontextprotocol/clientCapabilities':{}";
  private static final String ELICITING =
      "'io.modelcontextprotocol/clientCapabilities':{elicitation:{}}";
  private static final String WITH_ROOTS =
      "'io.modelcontextprotocol/clientCapabilities':{roots:{}}";
  private static final String SERVER_INFO =
      "_meta:{'io.modelcontextprotocol/serverInfo':{name:'s'}}";
  private static final String ELICIT =
      "{id:'q',method:'elicitation/create',params:{message:'Sure?'}}";
  private static final String CAPABILITIES =
      "{tools:{listChanged:true},resources:{subscribe:true},logging:{}}";
  private static final String LISTEN =
      "notifications:{toolsListChanged:true,promptsListChanged:true,resourceSubscriptions:['a://x']}";
  private static final String STREAM = "_meta:{'io.modelcontextprotocol/subscriptionId':'c'}";

  private final List<FakeLink> processes = new ArrayList<>();
  private Upstream upstream;
  private SessionlessCallHandler handler;

  private final class Caller {
    final Recorder received = newRecorder();
    final CallHandle handle;

    Caller(String method, String params, String meta) {
      handle = handler.call(new Call(message(request("'c'", method, params, meta)), received));
      runTasks();
    }

    /** Expects an {@code input_required} with these requests, and returns its state. */
    String expectInputRequired(String requests) {
      RpcMessage response = received.takeOne();
      String state = response.result().stringMember("requestState");
      assertThat(tree(response.result()))
          .isEqualTo(
              tree(
                  "{resultType:'input_required',inputRequests:%s,requestState:'%s'}"
                      .formatted(requests, state)));
      return state;
    }
  }

  @BeforeEach
  void createHandler() {
    upstream =
        Upstream.plain(
            "s",
            (from, session) -> {
              processes.add(newLink());
              return Future.succeededFuture(processes.get(processes.size() - 1));
            });
    upstream.protocol().set(Support.ONLY_SESSIONS);
    handler = new SessionlessCallHandler(context, upstream, Limits.DEFAULTS, () -> {});
  }

  private static String request(String id, String method, String params, String meta) {
    return "{id:%s,method:'%s',params:{%s_meta:{'io.modelcontextprotocol/protocolVersion':'2026-07-28',%s}}}"
        .formatted(id, method, params.isEmpty() ? "" : params + ",", meta);
  }

  private static String toolCall(int id) {
    return "{id:" + id + ",method:'tools/call',params:{name:'t'}}";
  }

  private Caller callTool(String meta) {
    return new Caller("tools/call", "name:'t'", meta);
  }

  private Caller resume(String state, String responses, String meta) {
    return new Caller(
        "tools/call",
        "name:'t',requestState:'%s',inputResponses:%s".formatted(state, responses),
        meta);
  }

  private FakeLink process(int index) {
    return processes.get(index);
  }

  /** Answers a process's {@code initialize}, and expects what follows {@code initialized}. */
  private FakeLink initialize(int index, String next) {
    FakeLink process = process(index);
    RpcMessage request = process.sent.takeOne();
    assertThat(request.method()).isEqualTo("initialize");
    process.receive(
        "{id:%s,result:{capabilities:%s,serverInfo:{name:'s'}}}"
            .formatted(request.id(), CAPABILITIES));
    process.sent.expect("{method:'notifications/initialized'}", next);
    return process;
  }

  private String suspendACall() {
    Caller caller = callTool(ELICITING);
    initialize(0, toolCall(2)).receive(ELICIT);
    return caller.expectInputRequired(
        "{'1':{method:'elicitation/create',params:{message:'Sure?'}}}");
  }

  private Caller probe() {
    upstream.protocol().set(Support.UNKNOWN);
    Caller caller = callTool(PLAIN);
    assertThat(process(0).sent.takeOne().method()).isEqualTo("server/discover");
    return caller;
  }

  @Test
  void relaysACallAsItIsOnceTheProbeFindsASessionlessServer() {
    Caller caller = probe();

    process(0).receive("{id:1,result:{supportedVersions:['2026-07-28']}}");
    process(0).sent.expect(request("2", "tools/call", "name:'t'", PLAIN));
    process(0).receive("{id:2,result:{resultType:'complete'}}");

    caller.received.expect("{id:'c',result:{resultType:'complete'}}");
    assertThat(upstream.protocol().support()).isEqualTo(Support.SESSIONLESS);
  }

  @Test
  void initializesTheProbedProcessIfItRefusesDiscover() {
    probe();

    process(0).receive("{id:1,error:{code:-32601,message:'No.'}}");

    initialize(0, toolCall(3));
    assertThat(upstream.protocol().support()).isEqualTo(Support.ONLY_SESSIONS);
  }

  /** Lets the probe wait until it has asked whether the process has started. */
  private void probeSilentProcess() {
    probe();
    clock.advance(ofSeconds(2));
    assertThat(process(0).sent.take())
        .map(RpcMessage::method)
        .containsExactly("ping", "tools/list");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{id:2,result:{}}",
        "{id:3,result:{tools:[]}}",
        "{id:3,error:{code:-32600,message:'No.'}}"
      })
  void initializesAProcessThatIgnoresDiscoverAndAnswersAnotherRequest(String answer) {
    probeSilentProcess();
    process(0).receive(answer);

    clock.advance(ofMillis(499));
    process(0).sent.expectNothing();
    clock.advance(ofMillis(1));

    initialize(0, toolCall(5));
    assertThat(processes).hasSize(1);
  }

  @Test
  void aSlowProcessThatTakesBothKindsStaysSessionless() {
    probeSilentProcess();
    clock.advance(ofSeconds(4));

    process(0).receive("{id:3,result:{resultType:'complete',tools:[]}}");
    process(0).receive("{id:1,result:{supportedVersions:['2026-07-28']}}");

    process(0).sent.expect(request("4", "tools/call", "name:'t'", PLAIN));
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 20})
  void keepsAProcessThatAnswersNothingButInitialize(int moreSeconds) {
    probeSilentProcess();
    clock.advance(ofSeconds(13));
    assertThat(process(0).sent.takeOne().method()).isEqualTo("initialize");
    clock.advance(ofSeconds(moreSeconds));

    process(0).receive("{id:4,result:{}}");
    clock.advance(ofMillis(500));

    process(0).sent.expect("{method:'notifications/initialized'}", toolCall(5));
    assertThat(processes).hasSize(1);
  }

  @Test
  void replacesASessionlessProcessThatWasSentInitialize() {
    probeSilentProcess();
    clock.advance(ofSeconds(13));

    process(0).receive("{id:1,result:{supportedVersions:['2026-07-28']}}");

    assertThat(process(0).closeReason()).isNotNull();
    process(1).sent.expect(request("1", "tools/call", "name:'t'", PLAIN));
  }

  @Test
  void probesOnceMoreIfTheProcessExits() {
    probe();

    process(0).disconnect(new RpcException(502, "Exited."));
    assertThat(process(1).sent.takeOne().method()).isEqualTo("server/discover");
    process(1).disconnect(new RpcException(502, "Exited."));

    initialize(2, toolCall(2));
  }

  @Test
  void failsTheCallAndConcludesNothingIfTheProbeIsUnauthorized() {
    Caller caller = probe();

    process(0).receive("{id:1,error:{code:401,message:'Who?'}}");

    caller.received.expectError("'c'", 401, "Who?");
    assertThat(upstream.protocol().support()).isEqualTo(Support.UNKNOWN);
  }

  @Test
  void forgetsThatAServerIsSessionlessWhenItsResultHasNoType() {
    upstream.protocol().set(Support.SESSIONLESS);
    Caller caller = callTool(PLAIN);

    process(0).receive("{id:1,result:{content:[]}}");

    caller.received.expect("{id:'c',result:{content:[],resultType:'complete'}}");
    assertThat(upstream.protocol().support()).isEqualTo(Support.UNKNOWN);
  }

  @Test
  void givesARelayedStreamTheCallersId() {
    upstream.protocol().set(Support.SESSIONLESS);
    Caller caller = new Caller("subscriptions/listen", LISTEN, PLAIN);
    String change = "{method:'notifications/tools/list_changed',params:{" + STREAM + "}}";

    process(0).receive(change.replace("'c'", "1"));
    process(0).receive(change.replace("'c'", "2"));
    process(0).receive("{method:'notifications/cancelled',params:{requestId:1}}");

    caller.received.expect(change, "{id:'c',result:{resultType:'complete'," + STREAM + "}}");
  }

  @Test
  void answersDiscoverFromTheInitializeResult() {
    Caller caller = new Caller("server/discover", "", PLAIN);

    process(0).receive("{id:1,result:{capabilities:{tools:{},tasks:{}},serverInfo:{name:'s'}}}");

    caller.received.expect(
        "{id:'c',result:{supportedVersions:['2026-07-28'],capabilities:{tools:{}},resultType:'complete',ttlMs:0,cacheScope:'private',"
            + SERVER_INFO
            + "}}");
  }

  @Test
  void runsPlainCallsSideBySideOnOneProcess() {
    Caller first = callTool(PLAIN);
    FakeLink process = initialize(0, toolCall(2));
    Caller second = callTool(PLAIN);
    process.sent.expect(toolCall(3));

    process.receive("{id:3,result:{n:2}}");

    first.received.expectNothing();
    second.received.expect("{id:'c',result:{n:2,resultType:'complete'," + SERVER_INFO + "}}");
  }

  @Test
  void sendsProgressToItsCallUnderTheCallersToken() {
    Caller first = callTool(PLAIN + ",progressToken:'p'");
    FakeLink process =
        initialize(0, "{id:2,method:'tools/call',params:{name:'t',_meta:{progressToken:2}}}");
    Caller second = callTool(PLAIN);

    for (int token = 2; token <= 4; token++) {
      process.receive("{method:'notifications/progress',params:{progressToken:" + token + "}}");
    }

    first.received.expect("{method:'notifications/progress',params:{progressToken:'p'}}");
    second.received.expectNothing();
  }

  @Test
  void givesEachCallThatTakesServerRequestsAProcessOfItsOwn() {
    Caller first = callTool(ELICITING);
    Caller second = callTool(ELICITING);
    initialize(0, toolCall(2));

    initialize(1, toolCall(2)).receive(ELICIT);

    first.received.expectNothing();
    second.expectInputRequired("{'1':{method:'elicitation/create',params:{message:'Sure?'}}}");
  }

  @Test
  void refusesAServerRequestThatEitherOfTwoCallsMayHaveCaused() {
    Caller first = callTool(PLAIN);
    FakeLink process = initialize(0, toolCall(2));
    callTool(PLAIN);
    process.sent.takeOne();

    process.receive(ELICIT);

    process.sent.expectError("'q'", -32601, "cannot match this request");
    first.received.expectNothing();
  }

  @Test
  void failsACallThatNeedsACapabilityWhichItDidNotDeclare() {
    Caller caller = callTool(PLAIN);

    initialize(0, toolCall(2)).receive(ELICIT);

    process(0).sent.expectError("'q'", -32601, "client capability elicitation");
    caller.received.expectError("'c'", -32021, "client capability elicitation");
  }

  @Test
  void setsTheLogLevelAndRelaysOnlyLogsThatReachIt() {
    Caller caller = callTool(PLAIN + ",'io.modelcontextprotocol/logLevel':'warning'");
    FakeLink process = initialize(0, "{id:2,method:'logging/setLevel',params:{level:'warning'}}");
    process.receive("{id:2,result:{}}");
    process.sent.expect(toolCall(3));

    process.receive("{method:'notifications/message',params:{level:'info'}}");
    process.receive("{method:'notifications/message',params:{level:'error'}}");

    caller.received.expect("{method:'notifications/message',params:{level:'error'}}");
  }

  @Test
  void continuesASuspendedCallWithTheClientsInput() {
    Caller next = resume(suspendACall(), "{'1':{action:'accept'}}", ELICITING);
    process(0).sent.expect("{id:'q',result:{action:'accept'}}");

    process(0).receive(ELICIT);
    String state =
        next.expectInputRequired("{'2':{method:'elicitation/create',params:{message:'Sure?'}}}");
    Caller last = resume(state, "{'2':{action:'decline'}}", ELICITING);
    process(0).sent.expect("{id:'q',result:{action:'decline'}}");

    process(0).receive("{id:2,result:{}}");
    last.received.expect("{id:'c',result:{resultType:'complete'," + SERVER_INFO + "}}");
  }

  @Test
  void aStateIsValidOnceAndOnlyForTheSameRequest() {
    String state = suspendACall();

    new Caller("tools/call", "name:'other',requestState:'" + state + "'", ELICITING)
        .received.expectError("'c'", -32602, "belongs to another request");
    resume(state, "{'1':{}}", ELICITING).received.expectNothing();
    resume(state, "{'1':{}}", ELICITING).received.expectError("'c'", -32602, "has been used");

    process(0).sent.expect("{id:'q',result:{}}");
  }

  @Test
  void keepsAResponseThatComesWhileTheCallIsSuspended() {
    String state = suspendACall();

    process(0).receive("{id:2,result:{early:true}}");

    resume(state, "{}", ELICITING)
        .received
        .expect("{id:'c',result:{early:true,resultType:'complete'," + SERVER_INFO + "}}");
  }

  @Test
  void tellsTheServerWhenTheClientDoesNotComeBack() {
    String state = suspendACall();

    clock.advance(Limits.DEFAULTS.call());

    assertThat(process(0).sent.take().get(0).failure()).hasMessageContaining("The client");
    resume(state, "{'1':{}}", ELICITING).received.expectError("'c'", -32602, "has expired");
  }

  @Test
  void turnsARequiredUrlVisitIntoAnInputRequestWithNoState() {
    Caller caller = callTool("'io.modelcontextprotocol/clientCapabilities':{elicitation:{url:{}}}");

    initialize(0, toolCall(2))
        .receive(
            "{id:2,error:{code:-32042,message:'Visit.',data:{elicitations:[{mode:'url',elicitationId:'e'}]}}}");

    caller.received.expect(
        "{id:'c',result:{resultType:'input_required',inputRequests:{'visit-0':{method:'elicitation/create',params:{mode:'url'}}}}}");
  }

  @Test
  void asksForRootsFirstAtAServerThatKeepsThem() {
    Caller caller = callTool(WITH_ROOTS);
    initialize(0, "{id:2,method:'ping'}").receive("{id:'r',method:'roots/list'}");
    process(0).sent.expectError("'r'", -32601, "cannot match this request");
    process(0).receive("{id:2,result:{}}");
    resume(
        caller.expectInputRequired("{roots:{method:'roots/list',params:{}}}"),
        "{roots:{roots:['mine']}}",
        WITH_ROOTS);

    initialize(1, "{id:2,method:'ping'}").receive("{id:'r',method:'roots/list'}");
    process(1).receive("{id:2,result:{}}");
    process(1).sent.expect("{id:'r',result:{roots:['mine']}}");
    clock.advance(ofMillis(100));

    process(1).sent.expect(toolCall(3));
  }

  @Test
  void cancelsAPlainCallAndKeepsItsProcess() {
    Caller caller = callTool(PLAIN);
    FakeLink process = initialize(0, toolCall(2));

    caller.handle.cancel();
    process.receive("{id:2,result:{}}");
    callTool(PLAIN);

    process.sent.expect(
        "{method:'notifications/cancelled',params:{requestId:2,reason:'The client has cancelled the"
            + " call.'}}",
        toolCall(3));
    caller.received.expectNothing();
  }

  @Test
  void replacesTheProcessOfACancelledCallThatTookServerRequests() {
    Caller caller = callTool(ELICITING);
    initialize(0, toolCall(2));

    caller.handle.cancel();
    callTool(ELICITING);

    initialize(1, toolCall(2));
    assertThat(process(0).closeReason()).isNull();
    clock.advance(ofSeconds(1));
    assertThat(process(0).closeReason()).isNotNull();
  }

  private void occupyEightProcesses() {
    for (int i = 0; i < 8; i++) {
      callTool(ELICITING + ",progressToken:1");
      initialize(i, "{id:2,method:'tools/call',params:{name:'t',_meta:{progressToken:2}}}");
    }
  }

  @Test
  void aNinthCallWaitsForOneOfEightProcesses() {
    occupyEightProcesses();
    callTool(ELICITING).handle.cancel();
    callTool(ELICITING);

    process(3).receive("{id:2,result:{}}");
    process(4).receive("{id:2,result:{}}");

    process(3).sent.expect(toolCall(3));
    process(4).sent.expectNothing();
    assertThat(processes).hasSize(8);
  }

  @Test
  void failsACallThatHasWaitedForTheWholeCallTimeout() {
    occupyEightProcesses();
    Caller waiting = callTool(ELICITING);
    clock.advance(Limits.DEFAULTS.call().minusSeconds(1));
    processes.forEach(
        process -> process.receive("{method:'notifications/progress',params:{progressToken:2}}"));
    waiting.received.expectNothing();

    clock.advance(ofSeconds(1));

    waiting.received.expectError("'c'", 504, "so this one has not run");
  }

  @Test
  void refusesACallWhenTooManyBytesWait() {
    occupyEightProcesses();
    RpcMessage large =
        message(
            request(
                "1",
                "tools/call",
                "text:'" + "x".repeat(Limits.DEFAULTS.queueBytes()) + "'",
                ELICITING));
    Recorder accepted = newRecorder();
    for (int i = 0; i < 4; i++) {
      handler.call(new Call(large, accepted));
    }

    callTool(ELICITING).received.expectError("'c'", 429, "too much waiting");
    accepted.expectNothing();
    assertThat(handler.writeQueueFull()).isTrue();
  }

  @Test
  void failsACallThatTheServerLeavesUnanswered() {
    Caller caller = callTool(PLAIN);
    initialize(0, toolCall(2));

    clock.advance(Limits.DEFAULTS.call());

    caller.received.expectError("'c'", 504, "gave no answer");
    assertThat(process(0).sent.takeOne().cancelledId()).hasToString("2");
  }

  @Test
  void pausesAProcessForASlowReaderOnlyIfNoOtherCallIsOnIt() {
    Caller first = callTool(PLAIN);
    FakeLink process = initialize(0, toolCall(2));

    first.handle.setPaused(true);
    assertThat(process.paused()).isTrue();
    first.handle.setPaused(false);
    callTool(PLAIN);
    first.handle.setPaused(true);
    assertThat(process.paused()).isFalse();
  }

  private Caller listen() {
    Caller listener = new Caller("subscriptions/listen", LISTEN, PLAIN);
    initialize(0, "{id:2,method:'resources/subscribe',params:{uri:'a://x'}}")
        .receive("{id:2,result:{}}");
    listener.received.expect(
        "{method:'notifications/subscriptions/acknowledged',params:{notifications:{toolsListChanged:true,resourceSubscriptions:['a://x']},"
            + STREAM
            + "}}");
    return listener;
  }

  @Test
  void aListenGetsOnlyTheChangesThatItWasGranted() {
    Caller listener = listen();

    process(0).receive("{method:'notifications/prompts/list_changed'}");
    process(0).receive("{method:'notifications/resources/updated',params:{uri:'a://y'}}");
    process(0).receive("{method:'notifications/resources/updated',params:{uri:'a://x'}}");

    listener.received.expect(
        "{method:'notifications/resources/updated',params:{uri:'a://x'," + STREAM + "}}");
  }

  @Test
  void aListenAlsoFollowsAProcessThatStartsLater() {
    Caller listener = listen();
    callTool(ELICITING);

    process(1).sent.takeOne();
    process(1).receive("{id:1,result:{capabilities:{}}}");
    process(1)
        .sent
        .expect(
            "{method:'notifications/initialized'}",
            "{id:2,method:'resources/subscribe',params:{uri:'a://x'}}",
            toolCall(3));
    process(1).receive("{method:'notifications/tools/list_changed'}");

    listener.received.expect("{method:'notifications/tools/list_changed',params:{" + STREAM + "}}");
  }

  @Test
  void unsubscribesWhenTheLastListenIsCancelled() {
    Caller first = listen();
    Caller second = new Caller("subscriptions/listen", LISTEN, PLAIN);
    process(0).sent.takeOne();
    process(0).receive("{id:3,result:{}}");

    first.handle.cancel();
    process(0).sent.expectNothing();
    second.handle.cancel();
    process(0).sent.expect("{id:4,method:'resources/unsubscribe',params:{uri:'a://x'}}");
  }

  @Test
  void failsTheCallsOfAProcessThatExitsAndThenHoldsNothing() {
    Caller listener = listen();
    Caller caller = callTool(PLAIN);

    process(0).disconnect(new RpcException(502, "Exited."));

    listener.received.expectError("'c'", 502, "Exited.");
    caller.received.expectError("'c'", 502, "Exited.");
    assertThat(handler.isUnused()).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"SESSIONLESS,502", "SESSIONLESS,503", "UNKNOWN,502", "UNKNOWN,503"})
  void startsNoProcessToRepeatADiscoveryThatItsOwnEndHasFailed(Support known, int code) {
    upstream.protocol().set(known);
    Caller caller = new Caller("server/discover", "", PLAIN);

    handler.end(new RpcException(code, "Ended."));

    caller.received.expectError("'c'", code, "Ended.");
    assertThat(processes).hasSize(1);
    assertThat(upstream.protocol().support()).isEqualTo(known);
  }

  @Test
  void endsEveryCallAndProcessWhenItIsEnded() {
    Caller caller = callTool(PLAIN);

    handler.end(new RpcException(503, "Stopping."));

    caller.received.expectError("'c'", 503, "Stopping.");
    callTool(PLAIN).received.expectError("'c'", 503, "Stopping.");
    assertThat(process(0).closeReason()).hasMessage("Stopping.");
  }
}
