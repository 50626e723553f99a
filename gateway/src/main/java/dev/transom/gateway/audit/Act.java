package dev.transom.gateway.audit;

import dev.transom.gateway.access.Caller;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Message;
import org.jspecify.annotations.Nullable;

/** Who did what. It keeps nothing else of a message. */
public record Act(
    Caller caller, @Nullable String server, @Nullable String method, @Nullable String tool) {
  private static final int LONGEST_TEXT = 256;

  static Act of(Caller caller, @Nullable String server, @Nullable Message message) {
    return new Act(
        caller,
        cut(server),
        message == null ? null : cut(message.method()),
        message == null ? null : cut(message.toolName()));
  }

  static @Nullable String cut(@Nullable String text) {
    return text == null
        ? null
        : ServerLog.plain(text.substring(0, Math.min(text.length(), LONGEST_TEXT)));
  }

  public ObjectText addTo(ObjectText object) {
    return object
        .put("principal", caller.isStranger() ? null : cut(caller.principal()))
        .put("address", caller.address())
        .put("origin", cut(caller.origin()))
        .put("server", server)
        .put("method", method)
        .put("tool", tool);
  }
}
