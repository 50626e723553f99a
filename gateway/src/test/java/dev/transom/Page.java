package dev.transom;

import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.WebSocket;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** What a page does on the event bus, with one server. */
final class Page implements WebSocket.Listener, AutoCloseable {
  static final String ORIGIN = "http://localhost:3000";

  private final BlockingQueue<JsonObject> bodies = new LinkedBlockingQueue<>();
  private final StringBuilder frame = new StringBuilder();
  private final String address;
  private final WebSocket socket;

  Page(Transom transom, String server) {
    this(transom, "mcp." + server, builder -> builder.header("Origin", ORIGIN));
    write(JsonObject.of("type", "register"));
  }

  /** Connects as a client that is no page, and writes its own frames. */
  Page(Transom transom) {
    this(transom, "", builder -> builder);
  }

  private Page(Transom transom, String address, UnaryOperator<WebSocket.Builder> headers) {
    this.address = address;
    this.socket =
        headers
            .apply(HttpClient.newHttpClient().newWebSocketBuilder())
            .buildAsync(
                URI.create(transom.url().replace("http", "ws") + "/eventbus/websocket"), this)
            .join();
  }

  /** Takes a JSON-RPC message without its {@code jsonrpc}, and with single quotes. */
  void send(String message) {
    JsonObject body = new JsonObject(message.replace('\'', '"')).put("jsonrpc", "2.0");
    JsonObject send = JsonObject.of("type", "send", "body", body);
    boolean isRequest = body.containsKey("id") && body.containsKey("method");
    write(isRequest ? send.put("replyAddress", "reply") : send);
  }

  JsonObject next() throws InterruptedException {
    return bodies.take();
  }

  /** Takes a whole frame, with single quotes. */
  void write(String frame) {
    socket.sendText(frame.replace('\'', '"'), true).join();
  }

  private void write(JsonObject json) {
    socket.sendText(json.put("address", address).encode(), true).join();
  }

  @Override
  public @Nullable CompletionStage<?> onText(WebSocket from, CharSequence part, boolean last) {
    frame.append(part);
    if (last) {
      JsonObject whole = new JsonObject(frame.toString());
      bodies.add(whole.getValue("body") instanceof JsonObject body ? body : whole);
      frame.setLength(0);
    }
    from.request(1);
    return null;
  }

  @Override
  public void close() {
    socket.abort();
  }
}
