package dev.transom;

import static dev.transom.Program.INITIALIZE;
import static dev.transom.Program.call;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.Program.Answer;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.ThreadingModel;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.StreamResetException;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.PfxOptions;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.handler.BodyHandler;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The mounted router, on servers and behind handlers that are not the gateway's. */
class RouterTest {
  private static final String OPEN = "'auth': 'none'";
  private static final String MCP = "/tools/mcp/own";
  private static final String SESSION = "Mcp-Session-Id";

  /** Larger than Vert.x's limits for a frame and a message, and than a window of HTTP/2. */
  private static final String LARGE = "x".repeat(300_000);

  private static final HttpClientOptions HTTP_2 =
      new HttpClientOptions()
          .setProtocolVersion(HttpVersion.HTTP_2)
          .setHttp2ClearTextUpgrade(false);

  private final Program program = new Program();

  @TempDir Path folder;

  @AfterEach
  void close() {
    program.close();
  }

  private void assertServesHttp() {
    String session = program.initialize();
    assertThat(program.post(MCP, call("echo", LARGE), SESSION, session).body()).contains(LARGE);

    String xhr = "/tools/eventbus/0/a/xhr";
    assertThat(program.post(xhr, "").body()).isEqualTo("o\n");
    JsonObject frame =
        JsonObject.of("type", "send", "address", "mcp.own", "replyAddress", "reply")
            .put("body", new JsonObject(INITIALIZE));
    Future<Answer> polled = program.send("POST", xhr, "");
    assertThat(program.post(xhr + "_send", JsonArray.of(frame.encode()).encode()).status())
        .isEqualTo(204);
    assertThat(polled.await().body()).contains("serverInfo");
    assertThat(program.post("/tools/eventbus/bye", "0".repeat(36)).status()).isEqualTo(204);
    assertThat(program.get("/tools/transom.js").body()).contains("export");
  }

  private void assertServesAll() throws InterruptedException {
    assertServesHttp();
    Program.Socket socket = program.connect();
    assertThat(socket.initialize()).contains("serverInfo");
    assertThat(socket.ask(call("echo", LARGE))).contains(LARGE);
  }

  @Test
  void aRouterNeedsTheProgramsVertxAndAWordOnAuthentication() throws Exception {
    assertThatIllegalStateException()
        .isThrownBy(program.builder(folder, "").start()::router)
        .withMessageContainingAll("builder.identity()", "gateway.tokens", "\"auth\": \"none\"");
    try (Transom own = Transom.builder().listen(false).start()) {
      assertThatIllegalStateException().isThrownBy(own::router).withMessageContaining("vertx()");
      assertThatIllegalStateException().isThrownBy(own::url).withMessageContaining("gateway.url");
    }
  }

  @Test
  void severalInstancesShareOneRouterAndItsSessions() throws Exception {
    program.mount(program.builder(folder, OPEN));
    program.listen(new HttpServerOptions(), new DeploymentOptions().setInstances(3));
    assertServesAll();

    program.useClient(new HttpClientOptions().setKeepAlive(false));
    String session = program.initialize();
    for (int i = 0; i < 6; i++) {
      assertThat(program.post(MCP, call("echo", "n" + i), SESSION, session).body())
          .contains("n" + i);
    }
  }

  @Test
  void itServesInAWorkerVerticle() throws Exception {
    program.mount(program.builder(folder, OPEN));
    program.listen(
        new HttpServerOptions(), new DeploymentOptions().setThreadingModel(ThreadingModel.WORKER));
    assertServesAll();
  }

  @Test
  void itServesWithCompressionAndSmallWebSocketLimits() throws Exception {
    program.mount(program.builder(folder, OPEN));
    program.listen(
        new HttpServerOptions()
            .setCompressionSupported(true)
            .setDecompressionSupported(true)
            .setMaxWebSocketFrameSize(128)
            .setMaxWebSocketMessageSize(128),
        new DeploymentOptions());
    program.useClient(new HttpClientOptions().setDecompressionSupported(true));
    assertServesAll();

    Future<String> firstChunk =
        program.open(
            "POST",
            "/tools/eventbus/0/b/xhr_streaming",
            request ->
                request
                    .send()
                    .compose(
                        response ->
                            Future.future(
                                got ->
                                    response.handler(part -> got.tryComplete(part.toString())))));
    assertThat(firstChunk.await()).startsWith("hhh");
  }

  @Test
  void itServesHttp2OverTls() throws Exception {
    String store = folder.resolve("keys.p12").toString();
    String keytool = Path.of(System.getProperty("java.home"), "bin", "keytool").toString();
    String options =
        "-J-XX:TieredStopAtLevel=1 -genkeypair -keyalg EC -dname CN=localhost -storepass secret"
            + " -keystore";
    List<String> command = new ArrayList<>(List.of(keytool));
    command.addAll(List.of(options.split(" ", -1)));
    command.add(store);
    assertThat(new ProcessBuilder(command).start().waitFor()).isZero();
    program.mount(program.builder(folder, OPEN));
    program.listen(
        new HttpServerOptions()
            .setSsl(true)
            .setUseAlpn(true)
            .setKeyCertOptions(new PfxOptions().setPath(store).setPassword("secret")),
        new DeploymentOptions());
    program.useClient(
        new HttpClientOptions(HTTP_2)
            .setSsl(true)
            .setUseAlpn(true)
            .setTrustAll(true)
            .setVerifyHost(false));

    assertServesAll();
    assertThat(program.open("GET", "/", request -> request.send()).await().version())
        .isEqualTo(HttpVersion.HTTP_2);
    assertThat(
            program.post(MCP, INITIALIZE, "Origin", "https://127.0.0.1:" + program.port).status())
        .isEqualTo(200);
  }

  @Test
  void itServesBehindABodyHandler() throws Exception {
    program.router.route().handler(BodyHandler.create(false));
    program.serve(program.builder(folder, OPEN + ", 'limits': {'messageBytes': 400000}"));
    assertServesAll();

    assertThat(program.post(MCP, call("echo", LARGE + LARGE)).status()).isEqualTo(413);
    program.useClient(HTTP_2);
    assertThat(program.get("/tools/healthz").status()).isEqualTo(200);
    assertThat(program.post(MCP, call("echo", LARGE), SESSION, program.initialize()).body())
        .contains(LARGE);
  }

  @Test
  void itServesBehindHandlersThatPauseAndWaitOrBlock() throws Exception {
    program
        .router
        .route()
        .handler(
            routed -> {
              routed.request().pause();
              program.vertx.setTimer(1, id -> routed.next());
            })
        .blockingHandler(routed -> routed.next());
    program.serve(program.builder(folder, OPEN));
    assertServesAll();
  }

  @Test
  void aHandlerThatLosesTheBodyIsNamed() throws Exception {
    program.router.route().handler(routed -> routed.request().end().onSuccess(v -> routed.next()));
    program.serve(program.builder(folder, OPEN));

    Answer answer = program.post(MCP, INITIALIZE);
    assertThat(answer.status()).isEqualTo(500);
    assertThat(answer.body()).contains("request.pause()");
    assertThatThrownBy(program::connect).hasMessageContaining("500");
    assertThat(program.get("/tools/healthz").status()).isEqualTo(200);
  }

  @Test
  void otherRoutesStayTheProgramsWithItsHeadersAndErrorHandlers() throws Exception {
    BlockingQueue<String> ended = new LinkedBlockingQueue<>();
    program
        .router
        .route()
        .handler(
            routed -> {
              routed.addEndHandler(done -> ended.add(routed.request().path()));
              routed.response().putHeader("Program", "yes");
              routed.next();
            });
    program.serve(program.builder(folder, OPEN));
    program.router.get("/tools/theirs").handler(routed -> routed.end("theirs"));
    program.router.get("/tools/broken").handler(routed -> routed.fail(500));
    program.router.errorHandler(404, routed -> routed.end("their 404"));
    program.router.errorHandler(500, routed -> routed.end("their 500"));

    assertThat(program.get("/tools/healthz").headers().get("Program")).isEqualTo("yes");
    assertThat(ended.take()).isEqualTo("/tools/healthz");
    Answer theirs = program.get("/tools/theirs", "Host", "other.test", "Origin", "http://a.test");
    assertThat(theirs.body()).isEqualTo("theirs");
    assertThat(theirs.headers().names()).containsExactlyInAnyOrder("Program", "content-length");
    assertThat(program.get("/tools/broken").body()).isEqualTo("their 500");
    for (String path : List.of("/tools/none", "/tools/eventbusy", "/tools/mcpx", "/mcp")) {
      assertThat(program.get(path).body()).isEqualTo("their 404");
    }
    assertThat(program.get("/tools/console/none.js").body()).contains("no such route");
  }

  @Test
  void itFollowsANestedMountPointWithAParameter() throws Exception {
    Transom transom = program.serve(program.builder(folder, OPEN));
    Router nested = Router.router(program.vertx);
    nested.route("/:team/gateway/*").subRouter(transom.router());
    program.router.route("/teams*").subRouter(nested);
    program.router.route("/*").subRouter(transom.router());

    for (String base : List.of("/tools", "/teams/red/gateway", "")) {
      assertThat(program.post(base + "/mcp/own", INITIALIZE).body()).contains("serverInfo");
      assertThat(program.get(base + "/").body()).contains("\"" + base + "/console/console.js");
      assertThat(program.get(base + "/console/console.js").status()).isEqualTo(200);
    }
    assertThat(program.get("/tools").body()).contains("/tools/console/console.js");
  }

  @Test
  void hostAndOriginAreChecked() throws Exception {
    program.serve(program.builder(folder, OPEN));

    assertThat(program.post(MCP, INITIALIZE, "Host", "app.test").body()).contains("gateway.url");
    assertThat(program.post(MCP, INITIALIZE, "Origin", "http://app.test").body())
        .contains("builder.origins()", "gateway.origins");
    assertThatThrownBy(() -> program.connect("Origin", "http://app.test"))
        .hasMessageContaining("403");
  }

  @Test
  void eachOpenStreamOfHttp2CountsAsAConnection() throws Exception {
    program.serve(program.builder(folder, OPEN + ", 'limits': {'connections': 3}"));
    program.useClient(HTTP_2);
    List<String> sessions = IntStream.range(0, 3).mapToObj(i -> program.initialize()).toList();
    List<HttpClientResponse> streams =
        sessions.stream()
            .map(id -> program.open("GET", MCP, HttpClientRequest::send, SESSION, id).await())
            .map(stream -> stream.exceptionHandler(reset -> {}))
            .toList();

    Answer refused = program.post(MCP, INITIALIZE);
    assertThat(refused.status()).isEqualTo(429);
    assertThat(refused.headers().names()).doesNotContain("connection");

    streams.get(0).request().reset().await();
    assertThat(program.post(MCP, INITIALIZE).status()).isEqualTo(200);
  }

  @Test
  void aStalledBodyLosesOnlyItsOwnStream() throws Exception {
    program.serve(program.builder(folder, OPEN + ", 'limits': {'callSeconds': 1}"));
    program.useClient(HTTP_2);
    HttpClientRequest stalled =
        program
            .open(
                "POST",
                MCP,
                request ->
                    request.exceptionHandler(reset -> {}).setChunked(true).write("{").map(request))
            .await();

    assertThatThrownBy(stalled.response()::await).isInstanceOf(StreamResetException.class);
    assertThat(
            program
                .open("GET", "/tools/healthz", HttpClientRequest::send)
                .await()
                .request()
                .connection())
        .isSameAs(stalled.connection());
  }

  @Test
  void aClientThatDoesNotReadItsAnswerLosesTheStream() throws Exception {
    program.serve(program.builder(folder, OPEN + ", 'limits': {'stallSeconds': 1}"));
    program.useClient(HTTP_2);

    Future<Throwable> lost =
        program.open(
            "POST",
            MCP,
            request ->
                request
                    .exceptionHandler(reset -> {})
                    .send(call("echo", LARGE.repeat(8)))
                    .compose(
                        response ->
                            Future.future(
                                got -> response.pause().exceptionHandler(got::tryComplete))),
            SESSION,
            program.initialize());

    assertThat(lost.await()).isInstanceOf(StreamResetException.class);
  }

  @Test
  void aClientThatExpectsAContinueGetsOne() throws Exception {
    program.serve(program.builder(folder, OPEN));

    Future<Answer> answer =
        program.open(
            "POST",
            MCP,
            request -> {
              request.setChunked(true).continueHandler(v -> request.end(INITIALIZE)).writeHead();
              return request.response().compose(Program::read);
            },
            "Expect",
            "100-continue");
    assertThat(answer.await().body()).contains("serverInfo");
  }
}
