package com.example.desk;

import dev.transom.CallInterceptor;
import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;

/** Hides all but the last four digits of an order's card, from every caller. */
final class CardMaskInterceptor implements CallInterceptor {
  @Override
  public Future<JsonObject> intercept(Call call) {
    boolean isOrder = call.server().equals("orders") && "get_order".equals(call.tool());
    return isOrder ? call.proceed().map(CardMaskInterceptor::mask) : call.proceed();
  }

  private static JsonObject mask(JsonObject result) {
    JsonObject order = result.getJsonObject("structuredContent");
    if (order == null) {
      return result;
    }
    order.put("card", order.getString("card").replaceAll("\\d(?=\\d{4})", "*"));
    // The result has the order a second time, as text.
    return result.put(
        "content", JsonArray.of(JsonObject.of("type", "text", "text", order.encode())));
  }
}
