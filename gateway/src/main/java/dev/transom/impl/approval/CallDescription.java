package dev.transom.impl.approval;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.ToolRights;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/**
 * What a person is shown of a call. All of it is {@link VisibleText}.
 *
 * @param address empty for a caller in the program that embeds the gateway
 */
public record CallDescription(
    String principal,
    @Nullable String origin,
    String address,
    String server,
    String tool,
    String arguments) {
  /** The most characters that a call's arguments may have as text. */
  public static final int MAX_LENGTH = 1 << 20;

  /** Returns the description, or null if the call is too large to be shown whole. */
  public static @Nullable CallDescription of(Caller caller, String server, RpcMessage request) {
    String tool = requireNonNullElse(request.toolName(), "");
    JsonSlice given = requireNonNullElse(request.arguments(), JsonSlice.EMPTY_OBJECT);
    String arguments = VisibleText.ofJson(given, MAX_LENGTH);
    if (arguments == null || tool.length() > ToolRights.MAX_NAME_LENGTH) {
      return null;
    }
    return new CallDescription(
        VisibleText.ofName(caller.principal()),
        caller.origin() == null ? null : VisibleText.ofName(caller.origin()),
        VisibleText.ofName(caller.address()),
        VisibleText.ofName(server),
        VisibleText.ofName(tool),
        arguments);
  }

  /** Returns it as the message of an elicitation. */
  public String toMessage() {
    return "Allow this call?\n\nCaller: %s%s\nServer: %s\nTool: %s\nArguments: %s"
        .formatted(
            principal, origin == null ? "" : ", in the page at " + origin, server, tool, arguments);
  }

  public JsonObjectBuilder addTo(JsonObjectBuilder object) {
    return object
        .put("principal", principal)
        .put("origin", origin)
        .put("address", address)
        .put("server", server)
        .put("tool", tool)
        .put("arguments", arguments);
  }
}
