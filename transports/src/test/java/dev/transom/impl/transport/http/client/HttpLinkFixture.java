package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/** The test plays the server. A method that starts with "alone" is sessionless, and ' is ". */
@Timeout(60)
abstract class HttpLinkFixture {
  static final String VERSION = "MCP-Protocol-Version";

  final Vertx vertx = Vertx.vertx();
  final Context context = vertx.getOrCreateContext();
  final BlockingQueue<ReceivedRequest> requests = new LinkedBlockingQueue<>();
  final BlockingQueue<RpcMessage> delivered = new LinkedBlockingQueue<>();
  final UpstreamLog log = new UpstreamLog("test", List.of("hush"));
  final URI url = listen();

  private final OutboundClient client = new OutboundClient(vertx, Map.of());
  private @Nullable HttpLink link;

  @AfterEach
  void stop() {
    vertx.close().await();
  }

  private URI listen() {
    int port =
        vertx
            .createHttpServer()
            .requestHandler(
                request ->
                    request
                        .body()
                        .onSuccess(
                            body -> requests.add(new ReceivedRequest(request, body.toString()))))
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    return URI.create("http://127.0.0.1:" + port + "/mcp");
  }

  /** Opens a link, which the other methods then use. */
  HttpLink open(RemoteEndpoint endpoint, Limits limits) {
    HttpLink opened =
        new HttpLink(
            vertx,
            client,
            endpoint,
            limits,
            log,
            new TransportHint(false),
            HttpLinkFixture::sessionlessHeaders);
    context.runOnContext(v -> opened.open(new Collector()));
    link = opened;
    return opened;
  }

  private static @Nullable Map<String, String> sessionlessHeaders(RpcMessage message) {
    return message.method().startsWith("alone")
        ? Map.of(VERSION, "2026-07-28", "Mcp-Method", message.method())
        : null;
  }

  /** Opens the session "s", and returns the request for its GET stream. */
  ReceivedRequest initialize() throws InterruptedException {
    send(1, "initialize");
    ReceivedRequest initialize = requests.take();
    initialize.response().putHeader(HttpLink.SESSION_ID, "s");
    initialize.answer(1);
    delivered.take();
    send(RpcMessage.call(null, RpcMessage.INITIALIZED, null));
    requests.take().reply(202, "");
    return requests.take();
  }

  void send(int id, String method) {
    send(RpcMessage.call(JsonSlice.number(id), method, null));
  }

  void send(RpcMessage message) {
    HttpLink current = requireNonNull(link);
    context.runOnContext(v -> current.send(message));
  }

  RpcException failure() throws InterruptedException {
    return requireNonNull(delivered.take().failure());
  }

  void onDelivered(RpcMessage message) {
    delivered.add(message);
  }

  record ReceivedRequest(HttpServerRequest request, String body) {
    @Nullable String header(String name) {
      return request.getHeader(name);
    }

    HttpServerResponse response() {
      return request.response();
    }

    ReceivedRequest with(String header, String value) {
      response().headers().add(header, value);
      return this;
    }

    void answer(int id) {
      reply(200, "{'jsonrpc':'2.0','id':" + id + ",'result':{}}");
    }

    void reply(int status, String text) {
      response().setStatusCode(status).end(text.replace('\'', '"'));
    }

    HttpServerResponse stream(String events) {
      if (!response().headWritten()) {
        response().setChunked(true).putHeader("Content-Type", "text/event-stream");
      }
      response().write(events.replace('\'', '"'));
      return response();
    }
  }

  private final class Collector implements Link.Listener {
    @Override
    public void onMessage(RpcMessage message) {
      onDelivered(message);
    }

    @Override
    public void onDrain() {}

    @Override
    public void onClose(RpcException reason) {
      delivered.add(RpcMessage.error(null, reason));
    }
  }
}
