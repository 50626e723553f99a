package dev.transom;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.context.Context;
import io.opentelemetry.sdk.OpenTelemetrySdk;
import io.opentelemetry.sdk.autoconfigure.AutoConfiguredOpenTelemetrySdk;
import io.vertx.core.json.JsonObject;
import java.io.BufferedReader;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs transom.jar between a client and a server that each have OpenTelemetry's own SDK. */
class TracingIT {
  private static final String LISTENING = "Transom is listening on ";
  private static final String KEY = "the-servers-own-key";

  private final OtlpReceiver receiver = new OtlpReceiver();
  private final HttpClient http = HttpClient.newHttpClient();
  private HttpServer loopback;
  private String address;
  private Process gateway;

  @TempDir Path folder;

  @BeforeEach
  void listen() throws IOException {
    loopback = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    loopback.createContext("/v1/traces", receiver);
    loopback.start();
    address = "http://127.0.0.1:" + loopback.getAddress().getPort();
  }

  @AfterEach
  void stop() {
    if (gateway != null) {
      gateway.destroyForcibly();
    }
    loopback.stop(0);
  }

  @Test
  void aReceiverGetsOneTraceFromAClientThroughTheGatewayToAServer() throws Exception {
    try (OpenTelemetrySdk client = sdk("client");
        OpenTelemetrySdk server = sdk("server")) {
      loopback.createContext("/mcp", exchange -> serve(exchange, server));
      URI url = URI.create(startGateway() + "/mcp/remote");
      String session =
          post(HttpRequest.newBuilder(url), "initialize", "{'protocolVersion':'2025-06-18'}")
              .headers()
              .firstValue("Mcp-Session-Id")
              .orElseThrow();

      Span span = client.getTracer("test").spanBuilder("ask").startSpan();
      HttpRequest.Builder call = HttpRequest.newBuilder(url).header("Mcp-Session-Id", session);
      client
          .getPropagators()
          .getTextMapPropagator()
          .inject(Context.root().with(span), call, HttpRequest.Builder::header);
      assertThat(post(call, "tools/call", "{'name':'add','arguments':{'a':'private'}}").body())
          .contains("No luck");
      span.end();

      // The gateway's batch is due in an hour, so only the stop sends it.
      gateway.toHandle().destroy();
      gateway.waitFor();
    }

    assertThat(descendantsOf("ask"))
        .containsExactly(
            "client: ask", "transom: tools/call add", "transom: tools/call add", "server: work");
    assertThat(receiver.spans)
        .map(OtlpReceiver.Span::bytes)
        .anyMatch(bytes -> bytes.matches("(?s)(?=.*server\\.address).*127\\.0\\.0\\.1.*"))
        .noneMatch(bytes -> bytes.matches("(?s).*(private|No luck|" + KEY + ").*"));
    assertThat(Files.readString(folder.resolve("audit.log")))
        .contains("\"outcome\":\"failed\",\"reason\":\"No luck with ***\"");
  }

  /** Returns the spans of a trace from its root down, having checked that it has no others. */
  private List<String> descendantsOf(String root) {
    String trace =
        receiver.spans.stream().filter(one -> one.name().equals(root)).findAny().get().trace();
    List<OtlpReceiver.Span> all =
        receiver.spans.stream().filter(one -> one.trace().equals(trace)).toList();
    List<String> line = new ArrayList<>();
    String parent = "";
    while (line.size() < all.size()) {
      List<OtlpReceiver.Span> children = childrenOf(parent, all);
      assertThat(children).as("the children of %s", line).hasSize(1);
      line.add(children.get(0).service() + ": " + children.get(0).name());
      parent = children.get(0).id();
    }
    return line;
  }

  private static List<OtlpReceiver.Span> childrenOf(String id, List<OtlpReceiver.Span> all) {
    return all.stream().filter(one -> one.parent().equals(id)).toList();
  }

  private OpenTelemetrySdk sdk(String service) {
    return AutoConfiguredOpenTelemetrySdk.builder()
        .addPropertiesCustomizer(
            inherited ->
                Map.of(
                    "otel.service.name", service,
                    "otel.exporter.otlp.traces.endpoint", address + "/v1/traces",
                    "otel.exporter.otlp.traces.protocol", "http/protobuf",
                    "otel.metrics.exporter", "none",
                    "otel.logs.exporter", "none"))
        .disableShutdownHook()
        .build()
        .getOpenTelemetrySdk();
  }

  private String startGateway() throws IOException {
    String config =
        "{'mcpServers':{'remote':{'url':'%s/mcp','headers':{'X-Api-Key':'%s'}}},'gateway':{'audit':'audit.log'}}"
            .formatted(address, KEY);
    Path file = Files.writeString(folder.resolve("config.json"), config.replace('\'', '"'));
    ProcessBuilder command =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-jar",
                "target/transom.jar",
                "serve",
                "--port=0",
                "--config=" + file)
            .redirectErrorStream(true);
    Map<String, String> environment = command.environment();
    environment.keySet().removeIf(name -> name.startsWith("OTEL_"));
    environment.put("TRANSOM_HOME", folder.toString());
    environment.put("OTEL_EXPORTER_OTLP_ENDPOINT", address);
    environment.put("OTEL_BSP_SCHEDULE_DELAY", "3600000");
    gateway = command.start();
    BufferedReader output = gateway.inputReader(UTF_8);
    List<String> before = new ArrayList<>();
    for (String line = output.readLine(); line != null; line = output.readLine()) {
      if (line.contains(LISTENING)) {
        return line.substring(line.indexOf(LISTENING) + LISTENING.length());
      }
      before.add(line);
    }
    throw new AssertionError("The gateway did not start: " + before);
  }

  private HttpResponse<String> post(HttpRequest.Builder request, String method, String params)
      throws IOException, InterruptedException {
    String body = "{'jsonrpc':'2.0','id':1,'method':'%s','params':%s}".formatted(method, params);
    return http.send(
        request
            .header("Content-Type", "application/json")
            .header("Accept", "application/json, text/event-stream")
            .POST(HttpRequest.BodyPublishers.ofString(body.replace('\'', '"')))
            .build(),
        HttpResponse.BodyHandlers.ofString());
  }

  /** Answers as an MCP server whose one tool fails, and gives its key away. */
  private static void serve(HttpExchange exchange, OpenTelemetrySdk sdk) throws IOException {
    try (exchange) {
      String body = new String(exchange.getRequestBody().readAllBytes(), UTF_8);
      JsonObject request = new JsonObject(body.isEmpty() ? "{}" : body);
      if (!request.containsKey("id")) {
        exchange.sendResponseHeaders(body.isEmpty() ? 405 : 202, -1);
        return;
      }
      String result = "{'protocolVersion':'2025-06-18','capabilities':{'tools':{}}}";
      if (request.getString("method").equals("tools/call")) {
        JsonObject meta = request.getJsonObject("params").getJsonObject("_meta");
        sdk.getTracer("test")
            .spanBuilder("work")
            .setSpanKind(SpanKind.SERVER)
            .setParent(
                sdk.getPropagators()
                    .getTextMapPropagator()
                    .extract(Context.root(), meta, JsonObject::getString))
            .startSpan()
            .end();
        result = "{'isError':true,'content':[{'type':'text','text':'No luck with " + KEY + "'}]}";
      }
      JsonObject answer =
          JsonObject.of("jsonrpc", "2.0", "id", request.getValue("id"))
              .put("result", new JsonObject(result.replace('\'', '"')));
      exchange.getResponseHeaders().add("Content-Type", "application/json");
      exchange.sendResponseHeaders(200, 0);
      exchange.getResponseBody().write(answer.encode().getBytes(UTF_8));
    }
  }
}
