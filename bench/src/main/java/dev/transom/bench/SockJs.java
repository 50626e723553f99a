package dev.transom.bench;

import static dev.transom.bench.Json.json;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.UUID;

/** SockJS's framing of bus frames on a WebSocket. */
final class SockJs {
  private SockJs() {}

  static String path() {
    return "/eventbus/000/" + UUID.randomUUID() + "/websocket";
  }

  static String write(List<JsonNode> frames) {
    return json("%s", frames.stream().map(JsonNode::toString).toList()).toString();
  }

  /** Returns the frames in a message. SockJS's open, heartbeat and close messages have none. */
  static List<JsonNode> read(String message) {
    return message.startsWith("a")
        ? Json.parse(message.substring(1))
            .valueStream()
            .map(frame -> Json.parse(frame.asText()))
            .toList()
        : List.of();
  }
}
