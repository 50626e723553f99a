package dev.transom.impl.bridge.session;

import static dev.transom.testing.Messages.exactMessage;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class UpstreamSessionTest extends EventLoopTest implements SessionListener {
  private static final Limits LIMITS = Limits.DEFAULTS;
  private static final Duration TOOL_TIMEOUT = LIMITS.call().multipliedBy(2);
  private static final String INITIALIZE = "{id:0,method:'initialize',params:{of:'client'}}";

  private final List<FakeLink> links = new ArrayList<>();
  private final List<RpcException> ends = new ArrayList<>();
  private Recorder client;
  private Recorder unrelated;
  private RenewingSession session;
  private FakeLink server;

  @BeforeEach
  void initialize() {
    client = newRecorder();
    unrelated = newRecorder();
    Upstream upstream =
        Upstream.plain(
                "s",
                (loop, evictable) -> {
                  links.add(newLink());
                  return Future.succeededFuture(links.get(links.size() - 1));
                })
            .withToolTimeout(TOOL_TIMEOUT);
    session =
        new RenewingSession(
            ProtocolNegotiator.GATEWAY_PARAMS,
            (params, listener) ->
                new UpstreamSession(
                    context, upstream, LIMITS, ProtocolNegotiator.with(params), listener),
            this);
    session.setListening(true, false);
    call(INITIALIZE);
    server = links.get(0);
    server.sent.expect(INITIALIZE);
    server.receive("{id:0,result:{}}");
    client.expect("{id:0,result:{}}");
  }

  private CallHandler.CallHandle call(String request) {
    return session.open().call(new CallHandler.Call(message(request), client));
  }

  @Override
  public void onMessage(RpcMessage message) {
    unrelated.accept(message);
  }

  @Override
  public void onEnd(RpcException reason) {
    ends.add(reason);
  }

  @Test
  void givesTheSecondOfTwoEqualIdsAFreshOneOnTheWire() {
    call("{id:1,method:'a'}");
    call("{id:1,method:'b'}");
    RpcMessage second = server.sent.take().get(1);
    assertThat(second.id().string()).startsWith("transom-");

    server.receive(RpcMessage.result(second.id(), JsonSlice.quote("b")));
    server.receive("{id:1,result:'a'}");

    client.expect("{id:1,result:'b'}", "{id:1,result:'a'}");
  }

  @Test
  void answersUnderTheClientsSpellingOfAnIdThatTheServerRounds() {
    session
        .open()
        .call(
            new CallHandler.Call(
                exactMessage("{\"jsonrpc\":\"2.0\",\"id\":9007199254740993,\"method\":\"a\"}"),
                client));

    server.receive("{id:9007199254740992,result:{}}");

    assertThat(client.takeOne().id()).hasToString("9007199254740993");
  }

  @Test
  void relaysTheClientsCancellationAndDropsALateResponse() {
    String cancellation = "{method:'notifications/cancelled',params:{requestId:1,reason:'mine'}}";
    call("{id:1,method:'a'}").cancel(message(cancellation));
    server.sent.expect("{id:1,method:'a'}", cancellation);
    call("{id:1,method:'b'}");

    server.receive("{id:1,result:'late'}");

    client.expectNothing();
  }

  @Test
  void failsASilentCallAtCallSecondsAndTellsTheServer() {
    call("{id:1,method:'a'}");
    server.sent.take();
    clock.advance(LIMITS.call().minusMillis(1));
    client.expectNothing();

    clock.advance(Duration.ofMillis(1));

    client.expectError("1", 504, "gateway.limits.callSeconds");
    assertThat(server.sent.takeOne().method()).isEqualTo("notifications/cancelled");
  }

  @Test
  void givesAToolCallTheServersOwnTimeout() {
    call("{id:1,method:'tools/call',params:{name:'a'}}");
    server.sent.take();
    clock.advance(TOOL_TIMEOUT.minusMillis(1));
    client.expectNothing();

    clock.advance(Duration.ofMillis(1));

    client.expectError("1", 504, "600 s. If it needs longer, raise the timeout in its entry.");
  }

  @Test
  void letsProgressExtendACallUntilLongestCallSeconds() {
    String progress = "{method:'notifications/progress',params:{progressToken:'t'}}";
    call("{id:1,method:'a',params:{_meta:{progressToken:'t'}}}");
    for (int minute = 1; minute < LIMITS.longestCall().toMinutes(); minute++) {
      clock.advance(Duration.ofMinutes(1));
      server.receive(progress);
      client.expect(progress);
    }

    clock.advance(Duration.ofMinutes(1));

    client.expectError("1", 504, "gateway.limits.longestCallSeconds");
    unrelated.expectNothing();
  }

  @Test
  void answersTheServersRequestItselfWhenTheClientStopsListening() {
    server.receive("{id:7,method:'roots/list'}");
    unrelated.expect("{id:7,method:'roots/list'}");

    session.setListening(false, false);

    server.sent.expectError("7", -32601, "does not listen");
    server.receive("{id:8,method:'ping'}");
    server.sent.expect("{id:8,result:{}}");
  }

  @Test
  void endsAfterIdleSecondsAndLeavesNoTimer() {
    clock.advance(LIMITS.idle().minusMillis(1));
    assertThat(ends).isEmpty();

    clock.advance(Duration.ofMillis(1));

    assertThat(server.closeReason()).hasMessageContaining("gateway.limits.idleSeconds");
    assertThat(ends).hasSize(1);
    assertThat(clock.pendingTimers()).isZero();
  }

  @Test
  void canBeEvictedOnlyWithNoCallAndNoStream() {
    clock.advance(Duration.ofSeconds(3));
    assertThat(session.evictable().idleFor()).isEqualTo(Duration.ofSeconds(3));

    CallHandler.CallHandle call = call("{id:1,method:'a'}");
    assertThat(session.evictable().idleFor()).isNull();
    call.cancel();
    assertThat(session.evictable().idleFor()).isZero();
    session.setListening(true, true);
    assertThat(session.evictable().idleFor()).isNull();
  }

  @Test
  void afterACrashInitializesTheNextSessionAsTheClientDidAndRepeatsNoCall() {
    call("{id:1,method:'a'}");
    server.disconnect(new RpcException(502, "It has exited."));
    client.expectError("1", 502, "It has exited.");

    call("{id:2,method:'b'}");

    FakeLink next = links.get(1);
    next.sent.expect("{id:'transom-greeting',method:'initialize',params:{of:'client'}}");
    next.receive("{id:'transom-greeting',result:{}}");
    next.sent.expect("{method:'notifications/initialized'}", "{id:2,method:'b'}");
  }

  @Test
  void keepsOnlyTheEssentialsOfALargeInitializeForTheNextSession() {
    String params =
        "{protocolVersion:'1',capabilities:{roots:{}},clientInfo:{name:'c',version:'2'%s}}";
    String icons = ",icons:['" + "x".repeat(9000) + "']";
    server.disconnect(new RpcException(502, "It has exited."));
    call("{id:1,method:'initialize',params:" + params.formatted(icons) + "}");
    links.get(1).receive("{id:1,result:{}}");
    links.get(1).disconnect(new RpcException(502, "It has exited."));

    call("{id:2,method:'b'}");

    links
        .get(2)
        .sent
        .expect("{id:'transom-greeting',method:'initialize',params:" + params.formatted("") + "}");
  }

  @Test
  void keepsALateResponseToTheLastSessionFromTheNext() {
    server.receive("{id:7,method:'roots/list'}");
    server.disconnect(new RpcException(502, "It has exited."));
    call("{id:1,method:'a'}");
    FakeLink next = links.get(1);
    next.receive("{id:'transom-greeting',result:{}}");
    next.receive("{id:7,method:'roots/list'}");
    next.sent.take();

    session.send(message("{id:7,result:'late'}"));

    next.sent.expectNothing();
  }

  @Test
  void passesBackpressureBothWays() {
    server.fill();
    assertThat(session.writeQueueFull()).isTrue();
    server.drain();
    assertThat(session.writeQueueFull()).isFalse();

    session.setPaused(true);
    assertThat(server.paused()).isTrue();
  }
}
