package dev.transom;

import static dev.transom.EventBusFixture.json;
import static dev.transom.EventBusFixture.rpc;
import static dev.transom.EventBusFixture.toolCall;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.modelcontextprotocol.client.McpClient;
import io.modelcontextprotocol.client.McpSyncClient;
import io.modelcontextprotocol.client.transport.HttpClientStreamableHttpTransport;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The program's event bus, both ways, and the public interceptor on the calls that cross it. */
class EventBusTest {
  private static final List<String> INTERCEPTED = new CopyOnWriteArrayList<>();
  private static Vertx vertx;
  private static EventBusFixture bus;
  private static Transom transom;

  /** The requests of the server "manual", which the test answers, and their cancellations. */
  private static BlockingQueue<Message<JsonObject>> requests;

  private static BlockingQueue<Message<JsonObject>> cancellations;

  @BeforeAll
  static void start() {
    vertx = Vertx.vertx();
    bus = new EventBusFixture(vertx);
    vertx.eventBus().consumer("echo.tools", EventBusTest::echo);
    requests = bus.consume("manual.tools");
    cancellations = bus.consume("transom.cancelled.manual.tools");
    transom =
        Transom.builder()
            .vertx(vertx)
            .port(0)
            .origins(Page.ORIGIN)
            .mount("echo", "echo.tools")
            .mount("manual", "manual.tools")
            .mount("absent", "absent.tools")
            .interceptor(EventBusTest::intercept)
            .start();
  }

  @AfterAll
  static void stop() {
    transom.close();
    vertx.close().await();
  }

  /** The simplest consumer, which takes all but a list for a call. */
  private static void echo(Message<JsonObject> message) {
    if (message.body().getString("method").equals("tools/list")) {
      message.reply(
          json("{'tools':[{'name':'echo','inputSchema':{'type':'object','required':['n']}}]}"));
    } else {
      JsonObject arguments = message.body().getJsonObject("params").getJsonObject("arguments");
      message.reply(json("{'content':[]}").put("structuredContent", arguments));
    }
  }

  private static Future<JsonObject> intercept(CallInterceptor.Call call) {
    INTERCEPTED.add(
        String.join(
            " ", call.principal(), call.origin(), call.server(), call.method(), call.tool()));
    return switch (String.valueOf(call.tool())) {
      case "refused" -> call.refuse("Not " + call.params().getString("name"));
      case "thrown" -> throw new CallException(429, "Slow down");
      case "nothing" -> null;
      case "recovered" ->
          call.proceed().otherwise(cause -> JsonObject.of("code", ((CallException) cause).code()));
      default -> call.proceed();
    };
  }

  private static void assertError(JsonObject response, int code, String words) {
    assertThat(response.getJsonObject("error").getInteger("code")).isEqualTo(code);
    assertThat(response.getJsonObject("error").getString("message")).contains(words);
  }

  private static void assertCancelled(Message<JsonObject> request) throws InterruptedException {
    assertThat(cancellations.take().body().getJsonObject("params").getString("requestId"))
        .isEqualTo(request.body().getString("id"));
  }

  private static void sendProgress(Message<JsonObject> request, int progress) {
    vertx
        .eventBus()
        .send(request.headers().get("progressAddress"), JsonObject.of("progress", progress));
  }

  @Test
  void aVerticleCallsWithNoInitializeAndAsTheProgram() {
    JsonObject call = toolCall(1, "echo");
    call.getJsonObject("params").put("arguments", JsonObject.of("n", new BigDecimal("1.10")));

    JsonObject response =
        bus.request("mcp.echo", call, "principal", "root", "origin", Page.ORIGIN).await();

    assertThat(response.encode())
        .isEqualTo(
            "{'jsonrpc':'2.0','id':1,'result':{'content':[],'structuredContent':{'n':1.10}}}"
                .replace('\'', '"'));
    assertThat(INTERCEPTED).endsWith("local null echo tools/call echo");
  }

  @Test
  void aVerticleCallsInParleyWhichChecksTheArguments() {
    JsonObject envelope = json("{'_parley':'__parley__','_v':'1.0.0','_id':'a','_type':'echo'}");

    JsonObject wrong = bus.request("mcp.echo", envelope).await();
    JsonObject right = bus.request("mcp.echo", envelope.put("payload", json("{'n':1}"))).await();

    assertThat(wrong.getJsonObject("error").getString("code"))
        .isEqualTo("ERR_VALIDATION_SCHEMA_MISMATCH");
    assertThat(right.getString("_requestId")).isEqualTo("a");
    assertThat(right.getJsonObject("payload").getJsonObject("structuredContent"))
        .isEqualTo(json("{'n':1}"));
  }

  @Test
  void aVerticleMayInitializeNotifyOrBeSessionless() {
    JsonObject initialize =
        rpc("{'id':0,'method':'initialize','params':{'protocolVersion':'2025-06-18'}}");
    JsonObject sessionless =
        rpc(
            "{'id':1,'method':'tools/list','params':{'_meta':{'io.modelcontextprotocol/protocolVersion':'2026-07-28','io.modelcontextprotocol/clientCapabilities':{}}}}");

    assertThat(bus.request("mcp.echo", initialize).await().encode()).contains("2025-06-18");
    assertThat(bus.request("mcp.echo", rpc("{'method':'notifications/initialized'}")).await())
        .isEmpty();
    assertThat(bus.request("mcp.echo", sessionless).await().encode()).contains("complete", "echo");
  }

  @Test
  void equalIdsAndTokensOfTwoVerticlesStayApart() throws InterruptedException {
    BlockingQueue<Message<JsonObject>> progressOfA = bus.consume("a.progress");
    BlockingQueue<Message<JsonObject>> progressOfB = bus.consume("b.progress");
    JsonObject call = toolCall(1, "slow");
    call.getJsonObject("params").put("_meta", json("{'progressToken':'t'}"));
    Future<JsonObject> a =
        bus.request("mcp.manual", call, "sender", "a", "progressAddress", "a.progress");
    Message<JsonObject> ofA = requests.take();
    Future<JsonObject> b =
        bus.request("mcp.manual", call, "sender", "b", "progressAddress", "b.progress");
    Message<JsonObject> ofB = requests.take();

    sendProgress(ofA, 1);
    sendProgress(ofB, 2);
    assertThat(progressOfA.take().body().getJsonObject("params"))
        .isEqualTo(json("{'progress':1,'progressToken':'t'}"));
    assertThat(progressOfB.take().body().getJsonObject("params"))
        .isEqualTo(json("{'progress':2,'progressToken':'t'}"));

    JsonObject cancel = rpc("{'method':'notifications/cancelled','params':{'requestId':1}}");
    assertThatThrownBy(() -> bus.request("mcp.manual", cancel).await())
        .hasMessageContaining("needs the header \"sender\"");
    bus.request("mcp.manual", cancel, "sender", "b").await();
    assertError(b.await(), 499, "cancelled");
    assertCancelled(ofB);
    ofA.reply(rpc("{'id':'any','result':{'of':'a'}}"));
    assertThat(a.await()).isEqualTo(rpc("{'id':1,'result':{'of':'a'}}"));
  }

  @Test
  void aVerticlesTraceGoesOnToTheServer() throws InterruptedException {
    String parent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";

    var unused = bus.request("mcp.manual", toolCall(1, "a"), "traceparent", parent);

    Message<JsonObject> request = requests.take();
    request.reply(new JsonObject());
    assertThat(request.body().getJsonObject("params").getJsonObject("_meta"))
        .isEqualTo(JsonObject.of("traceparent", parent));
  }

  @Test
  void theTimeoutHeaderCancelsTheCall() throws InterruptedException {
    // Opens the session, so that the call is at the server before any time has passed.
    bus.request("mcp.manual", rpc("{'id':0,'method':'prompts/list'}")).await();

    Future<JsonObject> call = bus.request("mcp.manual", toolCall(1, "slow"), "timeoutMs", "50");

    assertError(call.await(), 504, "within 0.05 s");
    assertCancelled(requests.take());
  }

  @Test
  void aMessageThatCannotBeReadFailsAtOnce() {
    assertThatThrownBy(() -> bus.request("mcp.echo", "text").await())
        .hasMessage("The body must be a JsonObject.");
    assertThatThrownBy(() -> bus.request("mcp.echo", json("{'name':'echo'}")).await())
        .hasMessageContaining("not JSON-RPC 2.0");
    assertThatThrownBy(() -> bus.request("mcp.echo", rpc("{'id':1,'result':{}}")).await())
        .hasMessageContaining("Send a request");
    assertThatThrownBy(() -> bus.request("mcp.echo", toolCall(1, "a"), "timeoutMs", "5s").await())
        .hasMessageContaining("number of milliseconds");
    assertThatThrownBy(
            () -> bus.request("mcp.echo", toolCall(1, "a"), "progressAddress", "mcp.x").await())
        .hasMessageContaining("cannot begin with");
    assertError(
        bus.request("mcp.echo", json("{'id':1,'method':'ping'}")).await(), -32600, "jsonrpc");
  }

  @Test
  void aServerHasAnAddressOnceAPageHasPublishedIt() throws Exception {
    assertThatThrownBy(() -> bus.request("mcp.frame", toolCall(1, "a")).await())
        .isInstanceOfSatisfying(
            ReplyException.class,
            e -> assertThat(e.failureType()).isEqualTo(ReplyFailure.NO_HANDLERS));
    try (Page page = new Page(transom)) {
      page.write("{'type':'register','address':'pub.frame'}");
      transom.awaitServer("frame", Duration.ofSeconds(30));
      String send = "{'type':'send','address':'pub.frame','body':{'jsonrpc':'2.0',%s}}";
      String answer = send.formatted("'id':%s,'result':%s");
      Future<JsonObject> call = bus.request("mcp.frame", toolCall(1, "a"));

      for (String result :
          List.of(
              "{'protocolVersion':'2025-11-25','capabilities':{'tools':{}}}",
              "{'tools':[{'name':'a'}]}",
              "{'content':[]}")) {
        JsonObject request;
        do {
          request = page.next();
        } while (!request.containsKey("id"));
        page.write(answer.formatted(Json.encode(request.getValue("id")), result));
      }

      assertThat(call.await()).isEqualTo(rpc("{'id':1,'result':{'content':[]}}"));
    }
  }

  @Test
  void anAssistantCallsTheSimplestConsumerThroughTheCatalog() {
    try (McpSyncClient assistant =
        McpClient.sync(
                HttpClientStreamableHttpTransport.builder(transom.url())
                    .endpoint("/mcp?servers=echo")
                    .build())
            .build()) {
      assertThat(assistant.listTools().tools()).map(tool -> tool.name()).contains("echo__echo");
      assertThat(assistant.callTool(Tools.call("echo__echo")).isError()).isNotEqualTo(true);
    }
    assertThat(INTERCEPTED).endsWith("local null echo tools/call echo");
  }

  @Test
  void aPageGetsAConsumersProgressAndCancelsItsCall() throws InterruptedException {
    try (Page page = new Page(transom, "manual")) {
      page.send("{'id':1,'method':'tools/call','params':{'name':'a','_meta':{'progressToken':7}}}");
      Message<JsonObject> request = requests.take();
      assertThat(request.headers().get("principal")).isEqualTo("local");
      assertThat(INTERCEPTED).endsWith("local " + Page.ORIGIN + " manual tools/call a");

      sendProgress(request, 3);
      assertThat(page.next().getJsonObject("params"))
          .isEqualTo(json("{'progress':3,'progressToken':7}"));

      page.send("{'method':'notifications/cancelled','params':{'requestId':1}}");
      assertCancelled(request);
    }
  }

  @Test
  void aPageReachesNoOtherAddress() throws InterruptedException {
    BlockingQueue<Message<JsonObject>> secret = bus.consume("secret");
    String call =
        "'body':{'jsonrpc':'2.0','id':1,'method':'tools/call','params':{'name':'a','_meta':{'progressToken':'secret'}}}}";
    try (Page page = new Page(transom)) {
      for (String address : List.of("secret", "manual.tools", "mcp.secret")) {
        page.write("{'type':'send','address':'%s','replyAddress':'r',".formatted(address) + call);
        assertThat(page.next().encode()).containsPattern("40[34]");
      }
      page.write(
          "{'type':'send','address':'mcp.manual','replyAddress':'secret','headers':{'progressAddress':'secret','principal':'root'},"
              + call);
      Message<JsonObject> request = requests.take();
      assertThat(request.headers().get("principal")).isEqualTo("local");
      sendProgress(request, 1);
      request.reply(new JsonObject());
      assertThat(page.next().getJsonObject("result")).isEmpty();
    }
    vertx.eventBus().send("secret", json("{'first':true}"));
    assertThat(secret.take().body()).isEqualTo(json("{'first':true}"));
  }

  @Test
  void eachWayInWhichAConsumerFailsHasItsError() throws InterruptedException {
    Future<JsonObject> failed = bus.request("mcp.manual", toolCall(1, "a"));
    requests.take().fail(409, "Sold out");
    assertError(failed.await(), 409, "Sold out");

    Future<JsonObject> error = bus.request("mcp.manual", toolCall(1, "a"));
    requests.take().reply(json("{'error':{'code':-32602,'message':'No such tool'}}"));
    assertError(error.await(), -32602, "No such tool");

    Future<JsonObject> text = bus.request("mcp.manual", toolCall(1, "a"));
    requests.take().reply("text");
    assertError(text.await(), 502, "The body must be a JsonObject.");

    assertError(bus.request("mcp.absent", toolCall(1, "a")).await(), 503, "has no consumer");
    assertError(
        bus.request("mcp.echo", rpc("{'id':1,'method':'tools/call'}")).await(), -32602, "name");
    assertError(
        bus.request("mcp.echo", rpc("{'id':1,'method':'prompts/list'}")).await(), -32601, "tools");
  }

  @ParameterizedTest
  @CsvSource({
    "refused, 403, Not refused",
    "thrown, 429, Slow down",
    "nothing, -32603, An interceptor of the gateway has failed"
  })
  void anInterceptorsErrorReachesTheCaller(String tool, int code, String words) {
    assertError(bus.request("mcp.echo", toolCall(1, tool)).await(), code, words);
  }

  @Test
  void anInterceptorGetsAnErrorAsACallException() {
    assertThat(bus.request("mcp.absent", toolCall(1, "recovered")).await().getJsonObject("result"))
        .isEqualTo(json("{'code':503}"));
  }

  @Test
  void closingFailsTheCallsAndFreesTheAddresses() throws InterruptedException {
    Transom second = Transom.builder().vertx(vertx).port(0).mount("second", "manual.tools").start();
    Future<JsonObject> call = bus.request("mcp.second", toolCall(1, "a"));
    Message<JsonObject> request = requests.take();

    second.close();

    assertCancelled(request);
    assertError(call.await(), 503, "stopping");
    assertThatThrownBy(() -> bus.request("mcp.second", toolCall(1, "a")).await())
        .hasMessageContaining("No handlers");
  }

  @Test
  void aWrongMountIsRefused() {
    assertThatThrownBy(() -> Transom.builder().mount("a", "mcp.a"))
        .hasMessageContaining("cannot begin with \"mcp.\"");
    assertThatThrownBy(() -> Transom.builder().mount("a", " ")).hasMessageContaining("address");
    assertThatThrownBy(() -> Transom.builder().mount("a", "x").mount("a", "y"))
        .hasMessageContaining("already has a server");
    assertThatThrownBy(() -> Transom.builder().port(0).mount("a", "x").start())
        .hasMessageContaining("vertx(");
  }
}
