package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** Who called which server, method and tool. It keeps nothing else of a message. */
public record CallSummary(
    Caller caller, @Nullable String server, @Nullable String method, @Nullable String tool) {
  static final int MAX_TEXT_LENGTH = 256;

  static CallSummary of(Caller caller, @Nullable String server, @Nullable RpcMessage message) {
    return new CallSummary(
        caller,
        truncate(server),
        message == null ? null : truncate(message.method()),
        message == null ? null : truncate(message.toolName()));
  }

  /** Returns a text that a client chose, in a form and a length that can be recorded. */
  public static @Nullable String truncate(@Nullable String text) {
    return text == null
        ? null
        : LogText.sanitize(text.substring(0, Math.min(text.length(), MAX_TEXT_LENGTH)));
  }

  public JsonObjectBuilder addTo(JsonObjectBuilder object) {
    return object
        .put("principal", caller.isUnauthenticated() ? null : truncate(caller.principal()))
        .put("address", caller.address())
        .put("origin", truncate(caller.origin()))
        .put("server", server)
        .put("method", method)
        .put("tool", tool);
  }
}
