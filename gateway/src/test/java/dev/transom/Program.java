package dev.transom;

import static dev.transom.Tools.text;
import static dev.transom.Tools.tool;
import static java.util.Objects.requireNonNull;

import io.modelcontextprotocol.server.McpServer;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.WebSocket;
import io.vertx.core.http.WebSocketClient;
import io.vertx.core.http.WebSocketClientOptions;
import io.vertx.core.http.WebSocketConnectOptions;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.Router;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A program with its own Vert.x and HTTP server, and the clients of that server. */
final class Program implements AutoCloseable {
  static final String HOST = "127.0.0.1";
  static final String INITIALIZE =
      """
      {"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25",\
      "capabilities":{},"clientInfo":{"name":"test","version":"1"}}}\
      """;

  private static final String INITIALIZED =
      "{\"jsonrpc\":\"2.0\",\"method\":\"notifications/initialized\"}";

  final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(3));
  final Router router = Router.router(vertx);

  /** Gets an element for each call of the tool {@code hang}. */
  final BlockingQueue<String> hanging = new LinkedBlockingQueue<>();

  int port;

  private final Vertx outside = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
  private final WebSocketClient sockets =
      outside.createWebSocketClient(
          new WebSocketClientOptions()
              .setTryUsePerMessageCompression(true)
              .setTrustAll(true)
              .setVerifyHost(false)
              .setMaxFrameSize(1 << 22)
              .setMaxMessageSize(1 << 22));
  private HttpClient http = outside.createHttpClient();
  private boolean secure;

  record Answer(int status, MultiMap headers, String body) {}

  /** A raw WebSocket of the event bus. {@code frames} ends with the reason of its close. */
  record Socket(WebSocket socket, BlockingQueue<String> frames) {
    String initialize() throws InterruptedException {
      String answer = ask(INITIALIZE);
      socket.writeTextMessage(
          JsonObject.of("type", "send", "address", "mcp.own", "body", new JsonObject(INITIALIZED))
              .encode());
      return answer;
    }

    String ask(String message) throws InterruptedException {
      socket.writeTextMessage(
          JsonObject.of("type", "send", "address", "mcp.own", "replyAddress", "reply")
              .put("body", new JsonObject(message))
              .encode());
      return frames.take();
    }
  }

  /** Begins a gateway with no port and the server "own". Takes its settings with single quotes. */
  Transom.Builder builder(Path folder, String gateway) throws IOException {
    Path config =
        Files.writeString(
            folder.resolve("config.json"),
            ("{'mcpServers': {}, 'gateway': {" + gateway + "}}").replace('\'', '"'));
    Transom.Builder builder = Transom.builder(config).vertx(vertx).listen(false);
    McpServer.async(builder.mount("own"))
        .toolCall(tool("echo"), (exchange, call) -> Mono.just(text(call.arguments().get("text"))))
        .toolCall(tool("hang"), (exchange, call) -> Mono.create(never -> hanging.add("called")))
        .build();
    return builder;
  }

  static String call(String tool, String text) {
    return """
    {"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"%s","arguments":{"text":"%s"}}}\
    """
        .formatted(tool, text);
  }

  /** Mounts a gateway under {@code /tools}, and listens. */
  Transom serve(Transom.Builder builder) {
    Transom transom = mount(builder);
    listen(new HttpServerOptions(), new DeploymentOptions());
    return transom;
  }

  Transom mount(Transom.Builder builder) {
    Transom transom = builder.start();
    router.route("/tools/*").subRouter(transom.router());
    return transom;
  }

  void listen(HttpServerOptions server, DeploymentOptions deployment) {
    secure = server.isSsl();
    vertx
        .deployVerticle(
            () ->
                context ->
                    vertx
                        .createHttpServer(server)
                        .connectionHandler(connection -> connection.closeHandler(v -> {}))
                        .requestHandler(router)
                        .listen(SocketAddress.sharedRandomPort(7, HOST))
                        .onSuccess(listening -> port = listening.actualPort()),
            deployment)
        .await();
  }

  void useClient(HttpClientOptions options) {
    http = outside.createHttpClient(options, new PoolOptions().setHttp1MaxSize(16));
  }

  /** Opens a request, with the names and values of its headers, and goes on in the same turn. */
  <T> Future<T> open(
      String method, String path, Function<HttpClientRequest, Future<T>> send, String... headers) {
    return onClient(
        () ->
            http.request(HttpMethod.valueOf(method), port, HOST, path)
                .compose(
                    request -> {
                      request.putHeader("Content-Type", "application/json");
                      for (int i = 0; i < headers.length; i += 2) {
                        request.putHeader(headers[i], headers[i + 1]);
                      }
                      return send.apply(request);
                    }));
  }

  private <T> Future<T> onClient(Supplier<Future<T>> step) {
    return Future.future(done -> outside.runOnContext(v -> step.get().onComplete(done)));
  }

  Future<Answer> send(String method, String path, @Nullable String body, String... headers) {
    return open(
        method,
        path,
        request ->
            (body == null ? request.send() : request.send(Buffer.buffer(body)))
                .compose(Program::read),
        headers);
  }

  static Future<Answer> read(HttpClientResponse response) {
    return response
        .body()
        .map(body -> new Answer(response.statusCode(), response.headers(), body.toString()));
  }

  Answer get(String path, String... headers) {
    return send("GET", path, null, headers).await();
  }

  Answer post(String path, String body, String... headers) {
    return send("POST", path, body, headers).await();
  }

  /** Returns the id of a new session with the server "own". */
  String initialize(String... headers) {
    Answer answer = post("/tools/mcp/own", INITIALIZE, headers);
    String id = requireNonNull(answer.headers().get("Mcp-Session-Id"), answer::toString);
    post(
        "/tools/mcp/own",
        INITIALIZED,
        Stream.concat(Stream.of(headers), Stream.of("Mcp-Session-Id", id)).toArray(String[]::new));
    return id;
  }

  Socket connect(String... headers) {
    var options =
        new WebSocketConnectOptions()
            .setSsl(secure)
            .setHost(HOST)
            .setPort(port)
            .setURI("/tools/eventbus/websocket");
    options.setAllowOriginHeader(List.of(headers).contains("Origin"));
    for (int i = 0; i < headers.length; i += 2) {
      options.putHeader(headers[i], headers[i + 1]);
    }
    BlockingQueue<String> frames = new LinkedBlockingQueue<>();
    return onClient(
            () ->
                sockets
                    .connect(options)
                    .map(
                        socket -> {
                          socket.textMessageHandler(frames::add);
                          socket.closeHandler(v -> frames.add("closed: " + socket.closeReason()));
                          return new Socket(socket, frames);
                        }))
        .await();
  }

  @Override
  public void close() {
    Future.join(outside.close(), vertx.close()).await();
  }
}
