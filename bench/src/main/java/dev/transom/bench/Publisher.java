package dev.transom.bench;

import static dev.transom.bench.Json.json;
import static io.gatling.javaapi.core.CoreDsl.exec;

import com.fasterxml.jackson.databind.JsonNode;
import io.gatling.javaapi.core.ChainBuilder;
import io.gatling.javaapi.core.Session;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A page that publishes a frame with an echo tool. */
final class Publisher {
  private Publisher() {}

  static ChainBuilder publish(Function<Session, String> name) {
    return exec(
        Bus.connect(Settings.USER),
        Bus.ask(
            "publish",
            user ->
                json(
                    "{type: 'register', address: %s, replyAddress: 'reply'}",
                    "pub." + name.apply(user)),
            user -> Bus.reply(json("{}"))));
  }

  /** Answers the gateway's requests in a message, as the frame would. */
  static @Nullable String serve(String message) {
    List<JsonNode> responses =
        SockJs.read(message).stream()
            .filter(frame -> frame.path("body").has("method") && frame.path("body").has("id"))
            .map(Publisher::respond)
            .toList();
    return responses.isEmpty() ? null : SockJs.write(responses);
  }

  private static JsonNode respond(JsonNode frame) {
    JsonNode request = frame.path("body");
    return json(
        "{type: 'send', address: %s, body: {jsonrpc: '2.0', id: %s, result: %s}}",
        frame.path("address"), request.path("id"), result(request));
  }

  private static JsonNode result(JsonNode request) {
    return switch (request.path("method").asText()) {
      case "initialize" ->
          json(
              "{protocolVersion: %s, capabilities: {tools: {}}, serverInfo: {name: 'frame',"
                  + " version: '1'}}",
              request.at("/params/protocolVersion"));
      case "tools/list" ->
          json(
              """
              {tools: [{name: %s, inputSchema:
                {type: 'object', properties: {text: {type: 'string'}}, required: ['text']}}]}
              """,
              Settings.TOOL);
      case "tools/call" ->
          json("{content: [{type: 'text', text: %s}]}", request.at("/params/arguments/text"));
      default -> json("{}");
    };
  }
}
