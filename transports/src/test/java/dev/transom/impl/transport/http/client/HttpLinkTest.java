package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpMethod;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;

class HttpLinkTest extends HttpLinkFixture {
  private static final JsonSlice LARGE_PARAMS =
      JsonSlice.object().put("text", "x".repeat(100_000)).build();

  private final HttpLink link =
      open(
          new RemoteEndpoint(
              url, Map.of("Authorization", "key", "mcp-protocol-version", "configured")),
          Limits.DEFAULTS);

  @Test
  void sessionlessRequestsMixWithASessionAndLeaveItAlone() throws InterruptedException {
    send(1, "initialize");
    ReceivedRequest initialize = requests.take();
    initialize.response().putHeader(HttpLink.SESSION_ID, "s");
    initialize.reply(200, "{'jsonrpc':'2.0','id':1,'result':{'protocolVersion':'2025-11-25'}}");
    delivered.take();

    send(2, "alone");
    ReceivedRequest alone = requests.take();
    assertThat(alone.request().headers().getAll(VERSION)).containsExactly("2026-07-28");
    assertThat(alone.request().getHeader("Authorization")).isEqualTo("key");
    assertThat(alone.request().getHeader(HttpLink.SESSION_ID)).isNull();
    alone.reply(404, "");
    assertThat(failure().code()).isEqualTo(502);

    send(3, "tools/list");
    ReceivedRequest inSession = requests.take();
    assertThat(inSession.body()).contains("tools/list");
    assertThat(inSession.request().getHeader(HttpLink.SESSION_ID)).isEqualTo("s");
    assertThat(inSession.request().getHeader(VERSION)).isEqualTo("2025-11-25");
  }

  @Test
  void anErrorUnder400Or404IsTheAnswerWhateverItsId() throws InterruptedException {
    for (int status : List.of(400, 404)) {
      for (String id : List.of("'id':7,", "'id':null,", "'id':'other',", "")) {
        send(7, "alone");
        requests
            .take()
            .reply(status, "{'jsonrpc':'2.0'," + id + "'error':{'code':-32601,'x':1.10}}");
        RpcMessage answer = delivered.take();
        assertThat(answer.id()).hasToString("7");
        assertThat(answer.toString()).contains("{\"code\":-32601,\"x\":1.10}");
      }
    }
  }

  @Test
  void inASessionAnErrorWithNoIdAnswersItsPost() throws InterruptedException {
    String error = "{'jsonrpc':'2.0','id':null,'error':{'code':-32000,'message':'No tenant.'}}";
    initialize();
    for (int status : List.of(200, 400, 406, 500, 0)) {
      send(7, "ping");
      if (status == 0) {
        requests.take().stream("data: " + error + "\n\n");
      } else {
        requests.take().reply(status, error);
      }
      assertThat(delivered.take()).hasToString(error.replace("null", "7").replace('\'', '"'));
    }
    for (int status : List.of(401, 403, 413, 429)) {
      send(7, "ping");
      requests.take().reply(status, error);
      assertThat(failure()).returns(status, RpcException::code).hasMessageNotContaining("tenant");
    }
  }

  @Test
  void aRefusalOfInitializeKeepsItsMessageAfterSseHasBeenTried() throws InterruptedException {
    send(1, "initialize");
    requests.take().reply(400, "{'jsonrpc':'2.0','error':{'code':-32000,'message':'No tenant.'}}");
    requests.take().reply(405, "");
    assertThat(failure()).hasMessage("No tenant.");
  }

  @Test
  void anAcceptedCallIsAnsweredOnceOnTheStreamOrFailsWithIt() throws InterruptedException {
    ReceivedRequest stream = initialize();
    send(2, "ping");
    ReceivedRequest early = requests.take();
    stream.stream("retry: 1\ndata: {'jsonrpc':'2.0','id':2,'result':{}}\n\n");
    assertThat(delivered.take().result()).hasToString("{}");
    early.reply(202, "");

    send(3, "ping");
    requests.take().reply(202, "");
    stream.response().end();
    requests.take().reply(405, "");
    RpcMessage lost = delivered.take();
    assertThat(lost.id()).hasToString("3");
    assertThat(lost.failure()).hasMessageContaining("HTTP 202");
    assertThat(delivered).isEmpty();
  }

  @Test
  void aNotificationWhoseAcceptanceNeverEndsHoldsNothingUp() throws InterruptedException {
    initialize();
    send(RpcMessage.call(null, "notifications/news", null));
    send(2, "ping");
    requests.take().response().setChunked(true).write(" ");
    assertThat(requests.take().body()).contains("ping");
  }

  @Test
  void anIdleConnectionIsRetiredAndALostRequestIsNotSentAgain() throws InterruptedException {
    send(1, "alone");
    ReceivedRequest first = requests.take();
    CountDownLatch retired = new CountDownLatch(1);
    first.request().connection().closeHandler(v -> retired.countDown());
    first.with("Keep-Alive", "timeout=1").answer(1);
    delivered.take();
    retired.await();

    send(2, "alone");
    requests.take().answer(2);
    assertThat(delivered.take().failure()).isNull();
    send(3, "alone");
    requests.take().request().connection().close();
    assertThat(failure().getMessage()).contains("may have run");
    assertThat(requests).isEmpty();
  }

  @Test
  void aCookieGoesWithEachRequestOfItsLinkAndOfNoOther() throws InterruptedException {
    send(1, "alone");
    requests.take().with("Set-Cookie", "machine=1").with("Location", "/mcp/").reply(307, "");
    assertThat(requests.take().header("Cookie")).isEqualTo("machine=1");
    assertThat(initialize().header("Cookie")).isEqualTo("machine=1");

    open(new RemoteEndpoint(url, Map.of()), Limits.DEFAULTS);
    send(1, "alone");
    assertThat(requests.take().header("Cookie")).isNull();
  }

  @Test
  void aRedirectLeavesItsOriginOnlyForHttpsOnTheSameHost() {
    URI base = URI.create("http://localhost/mcp");
    assertThat(RedirectableUrl.resolve(base, "https://localhost:443/mcp")).isNotNull();
    for (String target : List.of("https://localhost:1/", "https://127.0.0.1/", "//me@localhost")) {
      assertThat(RedirectableUrl.resolve(base, target)).isNull();
    }
    assertThat(RedirectableUrl.resolve(URI.create("https://localhost"), "" + base)).isNull();
  }

  @Test
  void anyOtherRefusalIsA502() throws InterruptedException {
    for (int status : List.of(400, 404, 405)) {
      send(1, "alone");
      requests.take().reply(status, "No valid session");
      assertThat(failure().getMessage()).contains("HTTP " + status);
    }
    send(1, "alone\n");
    assertThat(failure().getMessage()).contains("HTTP header");
    assertThat(requests).isEmpty();
  }

  @Test
  void anAnswerIsNotLostWhenItsServerHangsUpWhileTheLinkIsPaused() throws InterruptedException {
    for (int size = 1; size < 300_000; size += 10_000) {
      context.runOnContext(v -> link.setPaused(true));
      send(1, "alone");
      ReceivedRequest request = requests.take();
      request.response().putHeader("Connection", "close");
      request.reply(200, "{'jsonrpc':'2.0','id':1,'result':'%s'}".formatted("x".repeat(size)));
      request.request().connection().close().await();
      // The hang-up gives no event on a paused link, so it is given a moment to arrive.
      vertx.setTimer(30, id -> context.runOnContext(v -> link.setPaused(false)));

      RpcMessage answer = delivered.take();
      assertThat(answer.failure()).as("after %d bytes", size).isNull();
      assertThat(requireNonNull(answer.result()).size()).isEqualTo(size + 2);
    }
  }

  @Test
  void aLargeRequestIsNoLongerCountedOnceItsLinkHasClosed() throws InterruptedException {
    initialize();
    for (String method : List.of("tools/call", "alone")) {
      send(RpcMessage.call(JsonSlice.quote(method), method, LARGE_PARAMS));
      requests.take();
    }
    assertThat(MemoryReservation.total(vertx)).isGreaterThan(190_000);

    context.runOnContext(v -> link.close(RpcException.unavailable("The client has left.")));
    assertThat(requests.take().request().method()).isEqualTo(HttpMethod.DELETE);
    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void aLargeRequestIsNoLongerCountedOnceAnotherStreamHasAnsweredIt() throws InterruptedException {
    ReceivedRequest stream = initialize();
    send(RpcMessage.call(JsonSlice.number(2), "tools/call", LARGE_PARAMS));
    requests.take();

    stream.stream("data: {'jsonrpc':'2.0','id':2,'result':{}}\n\n");
    delivered.take();
    send(3, "ping");
    requests.take();

    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void aSessionlessStreamIsNotResumed() throws InterruptedException {
    send(1, "alone");
    requests.take().stream("id: 1\nretry: 1\ndata:\n\n").end();
    assertThat(failure().getMessage()).contains("ended its stream");
  }

  @Test
  void aCancellationClosesTheConnectionAndIsNeverPosted() throws InterruptedException {
    send(1, "alone/listen");
    CountDownLatch closed = new CountDownLatch(1);
    requests.take().stream("data: {'jsonrpc':'2.0','method':'news'}\n\n")
        .closeHandler(v -> closed.countDown());
    assertThat(delivered.take().method()).isEqualTo("news");

    RpcMessage cancellation = RpcMessage.cancellation(JsonSlice.number(1), "enough");
    send(cancellation);
    closed.await();
    send(cancellation);
    send(2, "alone/next");
    assertThat(requests.take().body()).contains("alone/next");
    assertThat(delivered).isEmpty();
  }

  @Test
  void aSessionlessServersRefusalOfInitializeIsItsAnswer() throws InterruptedException {
    send(1, "initialize");
    requests.take().reply(400, "{'jsonrpc':'2.0','id':null,'error':{'code':-32022}}");
    assertThat(failure().code()).isEqualTo(-32022);
    assertThat(requests).isEmpty();
  }

  @Test
  void whenNoEndpointComesTheFirstAnswerStandsAndTheLinkGoesOn() throws InterruptedException {
    send(1, "initialize");
    send(2, "alone/discover");
    requests.take().reply(404, "{'jsonrpc':'2.0','id':1,'error':{'code':-32601}}");
    requests.take().stream(": silence\n\n");
    assertThat(failure().code()).isEqualTo(-32601);
    requests.take().reply(200, "{'jsonrpc':'2.0','id':2,'result':{}}");
    assertThat(delivered.take().result()).hasToString("{}");
  }

  @Test
  void overSseASessionlessRequestIsPostedLikeAnyOtherAndAnsweredOnce() throws InterruptedException {
    send(1, "initialize");
    requests.take().reply(405, "");
    ReceivedRequest events = requests.take();
    events.stream("event: endpoint\ndata: /messages\n\n");
    requests.take().reply(202, "");
    events.stream("data: {'jsonrpc':'2.0','id':1,'result':{}}\n\n");
    delivered.take();

    send(2, "alone");
    ReceivedRequest post = requests.take();
    assertThat(post.request().path()).isEqualTo("/messages");
    post.reply(500, "");
    assertThat(failure().code()).isEqualTo(502);
    events.stream(
        "data: [{'jsonrpc':'2.0','id':2,'result':{}},{'jsonrpc':'2.0','method':'m'}]\n\n");
    assertThat(delivered.take().method()).isEqualTo("m");
  }
}
