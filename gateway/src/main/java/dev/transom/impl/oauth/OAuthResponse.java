package dev.transom.impl.oauth;

import io.vertx.core.MultiMap;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The answer to an {@link OAuthRequest}.
 *
 * @param json the body, which is empty unless it is a JSON object
 */
record OAuthResponse(int status, MultiMap headers, JsonObject json) {

  boolean isSuccess() {
    return status / 100 == 2;
  }

  /** Returns a member of the body if it is a string that is not blank. */
  @Nullable String string(String name) {
    return json.getValue(name) instanceof String text && !text.isBlank() ? text : null;
  }

  /** Returns the strings of a member of the body if it is an array. */
  List<String> strings(String name) {
    return json.getValue(name) instanceof JsonArray array
        ? array.stream().filter(String.class::isInstance).map(String.class::cast).toList()
        : List.of();
  }

  /** Returns only the status, since the rest may hold a secret. */
  @Override
  public String toString() {
    return "HTTP " + status;
  }
}
