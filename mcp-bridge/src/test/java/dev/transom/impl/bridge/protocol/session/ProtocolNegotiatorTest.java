package dev.transom.impl.bridge.protocol.session;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.DetectedProtocol.Support;
import dev.transom.impl.transport.rpc.Limits;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ProtocolNegotiatorTest extends SessionFixture {
  private static final String RESULT = "{id:0,result:{protocolVersion:'2025-06-18'}}";
  private static final String INITIALIZED = "{method:'notifications/initialized'}";

  @Test
  void relaysTheClientsInitializeAndHoldsItsCallsUntilTheResult() {
    send(INITIALIZE);
    send(INITIALIZED);
    send("{id:1,method:'tools/list'}");
    server.sent.expect(INITIALIZE);

    server.receive(RESULT);

    client.expect(RESULT);
    server.sent.expect(INITIALIZED, "{id:1,method:'tools/list'}");
  }

  @Test
  void initializesForAClientThatBeginsWithACall() {
    send("{id:1,method:'tools/list'}");
    server.sent.expect("{id:'transom-greeting',method:'initialize',params:{of:'gateway'}}");

    server.receive("{id:'transom-greeting',result:{}}");

    server.sent.expect(INITIALIZED, "{id:1,method:'tools/list'}");
    client.expectNothing();
  }

  @Test
  void answersALaterInitializeItselfInTheClientsOlderRevision() {
    session.initialize();
    server.receive("{id:'transom-greeting',result:{protocolVersion:'2025-11-25'}}");
    assertThat(server.sent.take()).hasSize(2);

    send(INITIALIZE);
    send(INITIALIZED);

    client.expect(RESULT);
    server.sent.expectNothing();
  }

  @Test
  void relaysAPingBeforeInitializeAndTakesARefusalForAnAnswer() {
    send("{id:1,method:'ping'}");
    server.sent.expect("{id:1,method:'ping'}");

    server.receive("{id:1,error:{code:-32601,message:'No ping.'}}");

    client.expect("{id:1,result:{}}");
  }

  @Test
  void relaysTheRefusalOfAPingAfterInitialize() {
    send(INITIALIZE);
    server.receive(RESULT);
    send("{id:1,method:'ping'}");

    server.receive("{id:1,error:{code:-32601,message:'No ping.'}}");

    client.expect(RESULT, "{id:1,error:{code:-32601,message:'No ping.'}}");
  }

  @Test
  void answersTheServersPingDuringInitialize() {
    send(INITIALIZE);

    server.receive("{id:'p',method:'ping'}");

    server.sent.expect(INITIALIZE, "{id:'p',result:{}}");
    client.expectNothing();
  }

  @Test
  void relaysASessionlessRequestWithNoInitialize() {
    String call = "{id:1,method:'tools/call',params:{_meta:{" + META + "}}}";

    send(call);

    server.sent.expect(call);
  }

  @Test
  void takesTheServersCancellationOfAListenForItsResult() {
    send("{id:1,method:'subscriptions/listen',params:{_meta:{" + META + "}}}");
    clock.advance(Limits.DEFAULTS.longestCall());
    client.expectNothing();

    server.receive("{method:'notifications/cancelled',params:{requestId:1}}");

    client.expect(
        "{id:1,result:{resultType:'complete',_meta:{'io.modelcontextprotocol/subscriptionId':1}}}");
  }

  @Test
  void emulatesASessionForAServerThatRefusesInitializeAndAnswersDiscover() {
    refuseInitialize();

    answerDiscover(
        "result:{supportedVersions:['2026-07-28'],capabilities:{tools:{},tasks:{}},instructions:'Hi'}");

    client.expect(
        "{id:0,result:{protocolVersion:'2025-06-18',capabilities:{tools:{}},instructions:'Hi',serverInfo:{name:'s',version:'unknown'}}}");
    assertThat(upstream.protocol().support()).isEqualTo(Support.ONLY_SESSIONLESS);
  }

  @Test
  void endsTheSessionIfTheServerRefusesBoth() {
    refuseInitialize();

    answerDiscover("error:{code:-32601,message:'Nor this.'}");

    client.expect(REFUSAL);
    assertThat(client.closeReason())
        .hasMessage("The server \"s\" refused to initialize: No such method.");
  }

  @Test
  void waitsFiveSecondsForDiscover() {
    refuseInitialize();

    clock.advance(ofMillis(4999));
    client.expectNothing();
    clock.advance(ofMillis(1));
    client.expect(REFUSAL);
  }

  @ParameterizedTest
  @ValueSource(ints = {401, 403, 429, 504})
  void doesNotTryDiscoverAfterAnErrorThatSaysNothingOfTheRevision(int code) {
    send(INITIALIZE);

    server.receive("{id:0,error:{code:" + code + ",message:'Not now.'}}");

    client.expectError("0", code, "Not now.");
    server.sent.expect(INITIALIZE);
  }

  @Test
  void beginsWithDiscoverAtAKnownSessionlessServerAndFallsBackIfItHasChanged() {
    upstream.protocol().set(Support.ONLY_SESSIONLESS);
    send(INITIALIZE);

    answerDiscover("error:{code:-32601,message:'No discover.'}");

    server.sent.expect(INITIALIZE);
    assertThat(upstream.protocol().support()).isEqualTo(Support.UNKNOWN);
  }
}
