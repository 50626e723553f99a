package dev.transom.bench;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Who a client is to the gateway, and so whose limits it uses up. */
record Identity(@Nullable String origin, @Nullable String token) {
  Map<String, String> originHeader() {
    return origin == null ? Map.of() : Map.of("Origin", origin);
  }

  Map<String, String> tokenHeader() {
    return token == null ? Map.of() : Map.of("authorization", "Bearer " + token);
  }

  /** Gives a bus frame the token, as the stock client does with its {@code defaultHeaders}. */
  JsonNode sign(JsonNode frame) {
    tokenHeader().forEach((name, value) -> frame.withObjectProperty("headers").put(name, value));
    return frame;
  }
}
