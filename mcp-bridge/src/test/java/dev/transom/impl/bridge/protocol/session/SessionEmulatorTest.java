package dev.transom.impl.bridge.protocol.session;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.RpcException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SessionEmulatorTest extends SessionFixture {
  private static final String CALL = "{id:'c',method:'tools/call',params:{name:'t'}}";
  private static final String TOOLS = "toolsListChanged:true";
  private static final String CHANGED = "{method:'notifications/tools/list_changed'}";

  private void discover(String capabilities) {
    refuseInitialize();
    answerDiscover("result:{supportedVersions:['2026-07-28'],capabilities:" + capabilities + "}");
  }

  private void initialize() {
    discover("{}");
    assertThat(client.takeOne().failure()).isNull();
  }

  private void initializeListening() {
    discover("{tools:{listChanged:true}}");
    server.sent.expect(listen(1, TOOLS));
    client.expectNothing();
    acknowledge(1, TOOLS);
    assertThat(client.takeOne().failure()).isNull();
  }

  private void call() {
    initialize();
    send(CALL);
    server.sent.expect(request(1, "tools/call", "name:'t'"));
  }

  private void requireTwoInputs() {
    call();
    server.receive(
        "{id:1,result:{resultType:'input_required',requestState:'state',inputRequests:{a:{method:'elicitation/create',params:{message:'A?'}},b:{method:'roots/list'}}}}");
    client.expect(
        "{id:2,method:'elicitation/create',params:{message:'A?'}}", "{id:3,method:'roots/list'}");
  }

  private static String request(int id, String method, String params) {
    return "{id:%d,method:'%s',params:{%s,_meta:{%s}}}".formatted(id, method, params, META);
  }

  private static String listen(int id, String filter) {
    return request(id, "subscriptions/listen", "notifications:{" + filter + "}");
  }

  private static String cancelled(int id, String reason) {
    return "{method:'notifications/cancelled',params:{requestId:%d,reason:'%s'}}"
        .formatted(id, reason);
  }

  private void notify(int stream, String method, String params) {
    server.receive(
        "{method:'notifications/%s',params:{%s_meta:{'io.modelcontextprotocol/subscriptionId':%d}}}"
            .formatted(method, params, stream));
  }

  private void acknowledge(int stream, String filter) {
    notify(stream, "subscriptions/acknowledged", "notifications:{" + filter + "},");
  }

  @Test
  void addsTheClientsMetaToACallAndStripsTheResult() {
    call();

    server.receive(
        "{id:1,result:{resultType:'complete',content:[],_meta:{'io.modelcontextprotocol/serverInfo':{}}}}");

    client.expect("{id:'c',result:{content:[]}}");
  }

  @Test
  void answersWhatTheSessionlessRevisionHasNoMethodFor() {
    initialize();

    send("{method:'notifications/initialized'}");
    send("{id:1,method:'ping'}");
    send("{id:2,method:'logging/setLevel',params:{level:'info'}}");
    send(CALL);

    client.expect("{id:1,result:{}}", "{id:2,result:{}}");
    server.sent.expect(
        "{id:1,method:'tools/call',params:{name:'t',_meta:{'io.modelcontextprotocol/logLevel':'info',"
            + META
            + "}}}");
  }

  @Test
  void refusesAnUnknownLogLevelAndAListen() {
    initialize();

    send("{id:1,method:'logging/setLevel',params:{level:'loud'}}");
    client.expectError("1", -32602, "A log level is one of");
    send("{id:2,method:'subscriptions/listen'}");
    client.expectError("2", -32601, "use resources/subscribe");
  }

  @Test
  void reportsAMissingResourceWithTheCodeOfSessions() {
    initialize();
    send("{id:'r',method:'resources/read',params:{uri:'a://x'}}");

    server.receive("{id:1,error:{code:-32602,message:'Missing.'}}");

    client.expect("{id:'r',error:{code:-32002,message:'Missing.',data:{uri:'a://x'}}}");
  }

  @Test
  void repeatsACallOnceTheClientHasGivenEveryInput() {
    requireTwoInputs();

    send("{id:3,result:{roots:[]}}");
    server.sent.expectNothing();
    send("{id:2,result:{action:'accept'}}");

    server.sent.expect(
        request(
            4,
            "tools/call",
            "name:'t',requestState:'state',inputResponses:{a:{action:'accept'},b:{roots:[]}}"));
    server.receive("{id:4,result:{resultType:'complete'}}");
    client.expect("{id:'c',result:{}}");
  }

  @Test
  void theServerCannotAnswerInTheClientsPlace() {
    requireTwoInputs();

    server.receive("{id:2,result:{action:'accept'}}");
    server.receive("{id:3,result:{roots:[]}}");

    server.sent.expectNothing();
  }

  @Test
  void failsTheCallAndWithdrawsTheOtherInputWhenTheClientRefusesOne() {
    requireTwoInputs();

    send("{id:3,error:{code:-32601,message:'No roots.'}}");

    String why = "The server \"s\" needs an answer to roots/list, and got none: No roots.";
    client.expect(cancelled(2, why), "{id:'c',error:{code:-32603,message:'" + why + "'}}");
    server.sent.expectNothing();
  }

  @Test
  void cancelsTheRoundThatIsAtTheServer() {
    call();

    send("{method:'notifications/cancelled',params:{requestId:'c',reason:'Enough.'}}");
    server.receive(
        "{id:1,result:{resultType:'input_required',inputRequests:{b:{method:'roots/list'}}}}");

    server.sent.expect(cancelled(1, "Enough."));
    client.expectNothing();
  }

  @Test
  void cancelsTheInputRequestsThatAreAtTheClient() {
    requireTwoInputs();
    send("{id:3,result:{roots:[]}}");

    send("{method:'notifications/cancelled',params:{requestId:'c',reason:'Enough.'}}");

    client.expect(cancelled(2, "Enough."));
    server.sent.expectNothing();
  }

  @Test
  void pollsEverMoreSlowlyWhileTheServerSendsOnlyState() {
    call();

    for (int round = 1; round <= 3; round++) {
      server.receive("{id:" + round + ",result:{resultType:'input_required',requestState:'s'}}");
      clock.advance(ofMillis(100L * round - 1));
      server.sent.expectNothing();
      clock.advance(ofMillis(1));
      server.sent.expect(request(round + 1, "tools/call", "name:'t',requestState:'s'"));
    }
  }

  @Test
  void a401InALaterRoundDoesNotPassForACallThatHasNotRun() {
    call();
    server.receive("{id:1,result:{resultType:'input_required',requestState:'s'}}");
    clock.advance(ofMillis(100));

    server.receive("{id:2,error:{code:401,message:'Sign in.'}}");

    client.expectError("'c'", 502, "may have run");
  }

  @Test
  void failsACallWhoseServerDoesNotSayWhichInputItWants() {
    call();

    server.receive("{id:1,result:{resultType:'input_required'}}");

    client.expectError("'c'", 502, "does not say which");
  }

  @Test
  void givesUpAfterAHundredRounds() {
    call();
    String more =
        "{id:%d,result:{resultType:'input_required',inputRequests:{b:{method:'roots/list'}}}}";

    for (int id = 1; id < 200; id += 2) {
      server.receive(more.formatted(id));
      send("{id:" + client.takeOne().id() + ",result:{}}");
    }
    server.receive(more.formatted(201));

    client.expectError("'c'", 502, "after 100 rounds");
  }

  @Test
  void refusesARequestOfASessionlessServer() {
    initialize();

    server.receive("{id:'q',method:'roots/list'}");

    server.sent.expectError("'q'", -32601, "input_required");
    client.expectNothing();
  }

  @Test
  void relaysAChangeWithoutItsSubscriptionId() {
    initializeListening();

    notify(1, "tools/list_changed", "");
    notify(9, "tools/list_changed", "");

    client.expect("{method:'notifications/tools/list_changed',params:{}}");
  }

  @Test
  void waitsTwoSecondsForTheFirstAcknowledgement() {
    discover("{tools:{listChanged:true}}");

    clock.advance(ofMillis(1999));
    client.expectNothing();
    clock.advance(ofMillis(1));
    assertThat(client.takeOne().failure()).isNull();
  }

  @Test
  void closesTheOldStreamOnlyWhenTheNewOneIsAcknowledged() {
    initializeListening();
    String filter = TOOLS + ",resourceSubscriptions:['a://x']";

    send("{id:'s',method:'resources/subscribe',params:{uri:'a://x'}}");
    server.sent.expect(listen(2, filter));
    client.expectNothing();

    acknowledge(2, filter);
    server.sent.expect(cancelled(1, "Another stream has taken its place."));
    client.expect("{id:'s',result:{}}");
  }

  @Test
  void failsASubscriptionThatTheServerDoesNotGrant() {
    initializeListening();
    send("{id:'s',method:'resources/subscribe',params:{uri:'a://x'}}");

    acknowledge(2, TOOLS);

    client.expectError("'s'", -32602, "does not report changes");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"{id:1,result:{}}", "{method:'notifications/cancelled',params:{requestId:1}}"})
  void reopensAStreamThatTheServerEndsAndAnnouncesAChange(String end) {
    initializeListening();

    server.receive(end);
    clock.advance(ofMillis(250));
    server.sent.expect(listen(2, TOOLS));
    acknowledge(2, TOOLS);

    client.expect(CHANGED);
  }

  @Test
  void theServersCancellationOfACallIsIgnored() {
    call();

    server.receive("{method:'notifications/cancelled',params:{requestId:1}}");

    client.expectNothing();
  }

  @Test
  void endsTheSessionWhenTheServerHasLostListen() {
    initializeListening();

    server.receive("{id:1,error:{code:-32601,message:'No such method.'}}");

    assertThat(client.closeReason()).hasMessageContaining("has changed its revision");
  }

  @Test
  void leavesNoTimerBehindWhenTheSessionEnds() {
    initializeListening();
    send(CALL);
    server.receive("{id:2,result:{resultType:'input_required',requestState:'s'}}");
    server.receive("{id:1,result:{}}");

    server.disconnect(new RpcException(502, "Exited."));

    client.expectError("'c'", 502, "Exited.");
    assertThat(clock.pendingTimers()).isZero();
  }
}
