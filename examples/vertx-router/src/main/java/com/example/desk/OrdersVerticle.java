package com.example.desk;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;

/** An MCP server with one tool. It is an ordinary consumer, and uses no class of Transom. */
final class OrdersVerticle extends VerticleBase {
  static final String ADDRESS = "desk.orders";

  private static final String TOOLS =
      """
      { "tools": [{
        "name": "get_order",
        "description": "Returns an order",
        "inputSchema": {
          "type": "object", "properties": { "id": { "type": "integer" } }, "required": ["id"] }
      }] }
      """;

  @Override
  public Future<?> start() {
    return vertx.eventBus().consumer(ADDRESS, this::answer).completion();
  }

  private void answer(Message<JsonObject> message) {
    JsonObject request = message.body();
    if (request.getString("method").equals("tools/list")) {
      message.reply(new JsonObject(TOOLS));
    } else {
      message.reply(getOrder(request.getJsonObject("params").getJsonObject("arguments")));
    }
  }

  private static JsonObject getOrder(JsonObject arguments) {
    JsonObject order =
        JsonObject.of("id", arguments.getValue("id"), "item", "Lamp", "card", "4111111111111111");
    JsonObject text = JsonObject.of("type", "text", "text", order.encode());
    return JsonObject.of("structuredContent", order, "content", JsonArray.of(text));
  }
}
