package dev.transom.impl.pipeline;

import static dev.transom.testing.Messages.exactMessage;
import static dev.transom.testing.Messages.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.RecordedSpans;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.telemetry.tracing.CallTracer;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import io.opentelemetry.api.OpenTelemetry;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.api.trace.StatusCode;
import io.opentelemetry.sdk.trace.data.SpanData;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class TracingTest extends PipelineFixture {
  private static final String TRACE = "0af7651916cd43dd8448eb211c80319c";
  private static final String CALLER = "00f067aa0ba902b7";
  private static final String PARENT = "traceparent:'00-" + TRACE + "-" + CALLER + "-01'";

  private final RecordedSpans spans = new RecordedSpans();

  @BeforeEach
  void trace() {
    tracer = CallTracer.of(spans.openTelemetry());
    restart();
  }

  private TestClient client(Route route, String server) {
    return new TestClient(
        sessions, context, CallSource.of(Caller.LOCAL_USER, route, server), newRecorder());
  }

  private TestClient initialized(Route route) {
    TestClient client = client(route, "s");
    client.send(INITIALIZE);
    lastLink().sent.take();
    lastLink().receive(INITIALIZED);
    client.received.take();
    spans.take();
    return client;
  }

  private static String toolCall(String name, String meta) {
    return "{id:1,method:'tools/call',params:{name:'%s',arguments:{a:'hunter22'},_meta:{%s}}}"
        .formatted(name, meta);
  }

  /** Returns the gateway's span of a call that the server answers so. */
  private SpanData spanOf(TestClient client, String request, String answer) {
    client.send(request);
    lastLink().sent.take();
    lastLink().receive("{id:1," + answer + "}");
    client.received.take();
    return only(SpanKind.SERVER, spans.take());
  }

  private static SpanData only(SpanKind kind, List<SpanData> all) {
    List<SpanData> found = all.stream().filter(span -> span.getKind() == kind).toList();
    assertThat(found).hasSize(1);
    return found.get(0);
  }

  private static void assertJoined(List<SpanData> all, RpcMessage relayed) {
    SpanData server = only(SpanKind.SERVER, all);
    SpanData client = only(SpanKind.CLIENT, all);
    assertThat(server.getParentSpanId()).isEqualTo(CALLER);
    assertThat(client.getParentSpanId()).isEqualTo(server.getSpanId());
    assertThat(TraceContext.headers(relayed))
        .containsEntry("traceparent", "00-" + TRACE + "-" + client.getSpanId() + "-01");
  }

  @ParameterizedTest
  @EnumSource
  void joinsTheCallersTraceToTheServersOnEveryRoute(Route route) {
    TestClient client = initialized(route);
    client.send(toolCall("add", PARENT + ",tracestate:'a=1',baggage:'b=2'"));
    RpcMessage relayed = lastLink().sent.takeOne();
    assertThat(spans.take()).isEmpty();

    lastLink().receive("{id:1,result:{}}");

    client.received.expect("{id:1,result:{}}");
    List<SpanData> all = spans.take();
    assertJoined(all, relayed);
    assertThat(TraceContext.headers(relayed))
        .containsEntry("tracestate", "a=1")
        .containsEntry("baggage", "b=2");
    assertThat(all).map(SpanData::getName).containsOnly("tools/call add");
    assertThat(RecordedSpans.attributes(only(SpanKind.SERVER, all)))
        .isEqualTo(
            route == Route.HTTP
                ? attributesOfAdd(route, Map.of("network.protocol.name", "http"))
                : attributesOfAdd(route, Map.of()));
  }

  private static Map<String, Object> attributesOfAdd(Route route, Map<String, Object> more) {
    Map<String, Object> all = new HashMap<>(more);
    all.put("mcp.method.name", "tools/call");
    all.put("gen_ai.operation.name", "execute_tool");
    all.put("gen_ai.tool.name", "add");
    all.put("jsonrpc.request.id", "1");
    all.put("transom.server", "s");
    all.put("transom.route", route.label());
    all.put("transom.outcome", "ok");
    return all;
  }

  @Test
  void aCallThroughTheCatalogHasOneSpanOfEachKind() {
    TestClient client = client(Route.HTTP, null);
    client.send(INITIALIZE);
    client.received.take();
    client.send(toolCall("s__add", PARENT));
    RpcMessage relayed = acceptInitialize(lastLink()).get(0);
    if (relayed.is("tools/list")) {
      lastLink().receive(relayed.response(json("{tools:[{name:'add',inputSchema:{}}]}")));
      relayed = lastLink().sent.takeOne();
    }

    lastLink().receive(relayed.response(json("{}")));

    client.received.expect("{id:1,result:{}}");
    List<SpanData> all =
        spans.take().stream().filter(span -> span.getTraceId().equals(TRACE)).toList();
    assertJoined(all, relayed);
    assertThat(only(SpanKind.SERVER, all).getName()).isEqualTo("tools/call s__add");
    assertThat(only(SpanKind.CLIENT, all).getName()).isEqualTo("tools/call add");
  }

  @Test
  void beginsATraceForACallerThatHasNoneAndChangesNoOtherByte() {
    TestClient client = initialized(Route.BUS);
    String rest = "\"name\" : \"add\", \"arguments\":{\"n\":1.10}}}";
    String start = "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"tools/call\",\"params\":{";
    client.send(exactMessage(start + rest));
    RpcMessage relayed = lastLink().sent.takeOne();
    lastLink().receive("{id:1,result:{}}");
    client.received.take();

    List<SpanData> all = spans.take();
    SpanData toServer = only(SpanKind.CLIENT, all);
    assertThat(only(SpanKind.SERVER, all).getParentSpanContext().isValid()).isFalse();
    assertThat(relayed.toString())
        .isEqualTo(
            "%s\"_meta\":{\"traceparent\":\"00-%s-%s-%s\"},%s"
                .formatted(
                    start,
                    toServer.getTraceId(),
                    toServer.getSpanId(),
                    toServer.getSpanContext().getTraceFlags().asHex(),
                    rest));
  }

  @Test
  void aMalformedParentBeginsATraceWithoutItsState() {
    TestClient client = initialized(Route.BUS);

    client.send(toolCall("add", "traceparent:'junk',tracestate:'a=1'"));

    assertThat(TraceContext.headers(lastLink().sent.takeOne())).containsOnlyKeys("traceparent");
  }

  @Test
  void aCallerThatDoesNotSampleGetsNoSpansAndItsServerIsToldSo() {
    TestClient client = initialized(Route.BUS);
    client.send(toolCall("add", PARENT.replace("-01'", "-00'")));
    RpcMessage relayed = lastLink().sent.takeOne();
    lastLink().receive("{id:1,result:{}}");

    client.received.expect("{id:1,result:{}}");
    assertThat(TraceContext.headers(relayed).get("traceparent")).contains(TRACE).endsWith("-00");
    assertThat(spans.take()).isEmpty();
  }

  @Test
  void anInstanceThatMakesNoSpansChangesNoRequest() {
    tracer = CallTracer.of(OpenTelemetry.noop());
    restart();
    TestClient client = initialized(Route.BUS);

    client.send(toolCall("add", PARENT));
    client.send("{id:2,method:'own',params:[1]}");

    lastLink().sent.expect(toolCall("add", PARENT), "{id:2,method:'own',params:[1]}");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "result:{isError:true,content:[{type:'text',text:'hunter22'}]} | tool_error | tools/call t",
        "error:{code:-32000,message:'Not hunter22'} | -32000 | tools/call t",
        "error:{code:-32602,message:'No such tool for hunter22'} | -32602 | tools/call"
      })
  void aFailureHasItsTypeAndNoneOfItsWords(String answer, String type, String name) {
    SpanData span = spanOf(initialized(Route.BUS), toolCall("t", PARENT), answer);

    assertThat(span.getName()).isEqualTo(name);
    assertThat(span.getStatus().getStatusCode()).isEqualTo(StatusCode.ERROR);
    assertThat(RecordedSpans.attributes(span)).containsEntry("error.type", type);
    assertThat(span.toString()).doesNotContain("hunter22");
  }

  @Test
  void aRefusalHasASpanWithItsReason() {
    client(Route.HTTP, "nobody").send(toolCall("add", PARENT));

    SpanData span = only(SpanKind.SERVER, spans.take());
    assertThat(span.getStatus().getDescription()).contains("nobody");
    assertThat(RecordedSpans.attributes(span))
        .containsEntry("error.type", "404")
        .containsEntry("transom.outcome", "refused");
  }

  @Test
  void aCancellationAndTheEndOfTheSessionEndBothSpans() {
    TestClient client = initialized(Route.BUS);
    client.send(toolCall("add", PARENT));
    client.send("{method:'notifications/cancelled',params:{requestId:1}}");
    assertThat(spans.take())
        .map(span -> RecordedSpans.attributes(span).get("transom.outcome"))
        .containsExactly("cancelled", "cancelled");

    client.send("{id:2,method:'ping'}");
    client.session.close(EndReasons.stopping());

    assertThat(spans.take()).hasSize(2);
    lastLink().sent.take();
    client.received.take();
  }

  @Test
  void whatAClientChoosesIsBounded() {
    TestClient client = initialized(Route.BUS);

    SpanData method = spanOf(client, "{id:1,method:'own/method'}", "result:{}");
    SpanData tool = spanOf(client, toolCall("x".repeat(1000), ""), "result:{}");
    SpanData prompt = spanOf(client, "{id:1,method:'prompts/get',params:{name:'p'}}", "result:{}");
    SpanData resource =
        spanOf(
            client,
            "{id:1,method:'resources/read',params:{uri:'db://ann:hunter22@h/a?key=hunter22'}}",
            "result:{}");

    assertThat(List.of(method, tool, prompt, resource))
        .map(SpanData::getName)
        .containsExactly("_OTHER", "tools/call", "prompts/get p", "resources/read");
    assertThat(RecordedSpans.attributes(tool)).containsEntry("gen_ai.tool.name", "x".repeat(256));
    assertThat(RecordedSpans.attributes(resource))
        .containsEntry("mcp.resource.uri", "db://ann:***@h/a");
  }
}
