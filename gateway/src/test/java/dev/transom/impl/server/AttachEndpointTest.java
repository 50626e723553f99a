package dev.transom.impl.server;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.ConfigReader;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.junit5.VertxExtension;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.WebSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Who may attach, what each is told, and who keeps a gateway from being idle. */
@ExtendWith(VertxExtension.class)
class AttachEndpointTest {
  private static final String APP = "http://localhost:1";
  private static final StartOptions OWN =
      new StartOptions(Map.of("config", List.of("/private/mcp.json"), "origin", List.of(APP)));
  private static final StartOptions OTHER =
      new StartOptions(Map.of("origin", List.of(APP), "publisher", List.of(APP)));
  private static final String TOKENS =
      "'tokens':[{'name':'a','token':'admin','admin':true},{'name':'u','token':'user','servers':['s']}]";

  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  @TempDir Path folder;
  private Vertx vertx;
  private Gateway gateway;

  @BeforeEach
  void keep(Vertx given) {
    vertx = given;
  }

  private void start(String settings) throws IOException {
    String text = "{'mcpServers':{'s':{'command':'never-run'}},'gateway':{" + settings + "}}";
    Path file = Files.writeString(folder.resolve("mcp.json"), text.replace('\'', '"'));
    Map<String, String> environment = Map.of("TRANSOM_HOME", folder.toString());
    gateway =
        Gateway.start(
            vertx, ConfigReader.read(file, environment), "127.0.0.1", 0, environment, () -> OWN);
  }

  @AfterEach
  void stop() {
    gateway.stop().await();
  }

  private HttpResponse<InputStream> post(String path, String body, String... headers)
      throws Exception {
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(gateway.url() + path))
            .headers("Content-Type", "application/json")
            .POST(HttpRequest.BodyPublishers.ofString(body.replace('\'', '"')));
    return send(request, headers);
  }

  private HttpResponse<InputStream> send(HttpRequest.Builder request, String... headers)
      throws Exception {
    request.header("Accept", "application/json, text/event-stream");
    return http.send(
        (headers.length == 0 ? request : request.headers(headers)).build(),
        HttpResponse.BodyHandlers.ofInputStream());
  }

  private HttpResponse<InputStream> attach(StartOptions options, String... headers)
      throws Exception {
    return post(
        options.digests().entrySet().stream()
            .map(Object::toString)
            .collect(joining("&", "/attach?", "")),
        "",
        headers);
  }

  private static String text(HttpResponse<InputStream> response) throws IOException {
    return response.statusCode() + " " + new String(response.body().readAllBytes(), UTF_8).strip();
  }

  @Test
  void onlyAnAdminIsToldTheValuesThatDiffer() throws Exception {
    start(TOKENS);
    assertThat(text(attach(OTHER, "Authorization", "Bearer admin")))
        .isEqualTo("409 {\"config\":[\"/private/mcp.json\"],\"publisher\":[]}");
    assertThat(text(attach(OTHER, "Authorization", "Bearer user")))
        .isEqualTo("409 {\"config\":null,\"publisher\":null}");
    assertThat(text(attach(OTHER))).startsWith("401 ").doesNotContain("config", "publisher");
    assertThat(text(attach(OWN, "Authorization", "Bearer wrong"))).startsWith("401 ");
  }

  @Test
  void noPageMayAttachNotEvenAnAllowedOneOrTheConsole() throws Exception {
    start("'origins':['" + APP + "']");
    for (String origin : List.of(APP, gateway.url())) {
      assertThat(text(attach(OTHER, "Origin", origin)))
          .isEqualTo("403 This route is not for pages.");
    }
  }

  @Test
  void itSaysWhetherTheEndpointsServerIsMissing() throws Exception {
    start("");
    for (String path : List.of("/mcp", "/mcp/s", "/mcp/%73/", "/mcp/board", "/mcp/%")) {
      assertThat(
              attach(OWN, AttachEndpoint.ENDPOINT, path)
                  .headers()
                  .firstValue(AttachEndpoint.AWAITS_SERVER)
                  .isPresent())
          .as(path)
          .isEqualTo(path.equals("/mcp/board"));
    }
  }

  @Test
  void aGatewayThatStopsLetsItsCommandsGoAndTakesNoMore() throws Exception {
    start("");
    HttpResponse<InputStream> attached = attach(OWN);
    assertThat(attached.body().read()).isEqualTo('s');
    gateway.drain().await();
    assertThat(text(attached)).isEqualTo("200 ettled");
    assertThat(text(attach(OWN))).startsWith("503 ");
  }

  @Test
  void anAttachedCommandKeepsItAndNoneAttachesOnceItIsIdle() throws Exception {
    start("");
    assertKeeps(attach(OWN).body());
    assertThat(text(attach(OWN))).startsWith("503 ");
  }

  @Test
  void anHttpClientsStreamKeepsIt() throws Exception {
    start("");
    String session =
        post("/mcp", "{'jsonrpc':'2.0','id':0,'method':'initialize'}")
            .headers()
            .firstValue("Mcp-Session-Id")
            .orElseThrow();
    HttpRequest.Builder stream = HttpRequest.newBuilder(URI.create(gateway.url() + "/mcp"));
    assertKeeps(send(stream, "Mcp-Session-Id", session).body());
  }

  @Test
  void aSocketKeepsItOnlyWhileItUsesAServer() throws Exception {
    start("");
    CompletableFuture<Void> answered = new CompletableFuture<>();
    WebSocket socket =
        http.newWebSocketBuilder()
            .buildAsync(
                URI.create(gateway.url().replace("http", "ws") + "/eventbus/websocket"),
                new WebSocket.Listener() {
                  @Override
                  public CompletionStage<?> onText(
                      WebSocket from, CharSequence text, boolean last) {
                    answered.complete(null);
                    return WebSocket.Listener.super.onText(from, text, last);
                  }
                })
            .get();
    socket.sendText("{\"type\":\"register\",\"address\":\"mcp.s\"}", true).get();
    // Frames are taken in order, and this one is refused.
    socket.sendText("{\"type\":\"unknown\",\"address\":\"mcp.s\"}", true).get();
    answered.get();
    assertKeeps(() -> socket.sendText("{\"type\":\"end\",\"address\":\"mcp.s\"}", true).get());
  }

  /** Asserts that the gateway is idle only after the caller has left. */
  private void assertKeeps(AutoCloseable caller) throws Exception {
    Future<Void> idle = gateway.whenIdle(Duration.ofMillis(1));
    // Three polls of the watch.
    vertx.timer(700).await();
    assertThat(idle.isComplete()).isFalse();
    caller.close();
    idle.await();
  }
}
