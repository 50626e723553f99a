package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** Who did what. It keeps nothing else of a message. */
public record CallSummary(
    Caller caller, @Nullable String server, @Nullable String method, @Nullable String tool) {
  private static final int LONGEST_TEXT = 256;

  static CallSummary of(Caller caller, @Nullable String server, @Nullable RpcMessage message) {
    return new CallSummary(
        caller,
        cut(server),
        message == null ? null : cut(message.method()),
        message == null ? null : cut(message.toolName()));
  }

  static @Nullable String cut(@Nullable String text) {
    return text == null
        ? null
        : LogText.sanitize(text.substring(0, Math.min(text.length(), LONGEST_TEXT)));
  }

  public JsonObjectBuilder addTo(JsonObjectBuilder object) {
    return object
        .put("principal", caller.isUnauthenticated() ? null : cut(caller.principal()))
        .put("address", caller.address())
        .put("origin", cut(caller.origin()))
        .put("server", server)
        .put("method", method)
        .put("tool", tool);
  }
}
