package dev.transom.bench;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The origin and token of a client, which decide whose limits it uses. */
record Identity(@Nullable String origin, @Nullable String token) {
  Map<String, String> originHeader() {
    return origin == null ? Map.of() : Map.of("Origin", origin);
  }

  Map<String, String> tokenHeader() {
    return token == null ? Map.of() : Map.of("authorization", "Bearer " + token);
  }

  /** Adds the token to a bus frame, as the stock client does with its {@code defaultHeaders}. */
  JsonNode sign(JsonNode frame) {
    tokenHeader().forEach((name, value) -> frame.withObjectProperty("headers").put(name, value));
    return frame;
  }
}
