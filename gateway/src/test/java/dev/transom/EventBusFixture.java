package dev.transom;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;

/** What a verticle does on one Vert.x, from a test's thread. JSON has single quotes. */
record EventBusFixture(Vertx vertx) {
  static JsonObject json(String literal) {
    return new JsonObject(literal.replace('\'', '"'));
  }

  /** Returns a JSON-RPC message, which is given without its {@code jsonrpc}. */
  static JsonObject rpc(String literal) {
    return json(literal).put("jsonrpc", "2.0");
  }

  static JsonObject toolCall(int id, String tool) {
    return rpc("{'id':%d,'method':'tools/call','params':{'name':'%s'}}".formatted(id, tool));
  }

  /** Takes the names and the values of headers in turn. */
  Future<JsonObject> request(String address, Object body, String... headers) {
    DeliveryOptions options = new DeliveryOptions();
    for (int i = 0; i < headers.length; i += 2) {
      options.addHeader(headers[i], headers[i + 1]);
    }
    return vertx.eventBus().<JsonObject>request(address, body, options).map(Message::body);
  }

  /** Registers a consumer, and returns what it gets. */
  BlockingQueue<Message<JsonObject>> consume(String address) {
    BlockingQueue<Message<JsonObject>> received = new LinkedBlockingQueue<>();
    vertx.eventBus().<JsonObject>consumer(address, received::add).completion().await();
    return received;
  }
}
