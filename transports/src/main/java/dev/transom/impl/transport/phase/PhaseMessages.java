package dev.transom.impl.transport.phase;

import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The names of the phase messages, and the ones that the inner side sends. */
public final class PhaseMessages {
  public static final String SETUP_REPLY = "MCP_SETUP_HANDSHAKE_REPLY";
  public static final String TRANSPORT_REPLY = "MCP_TRANSPORT_HANDSHAKE_REPLY";
  public static final String MESSAGE = "MCP_MESSAGE";

  static final String VERSION = "1.0";

  /** Why a setup did not succeed. */
  public enum SetupError {
    USER_CANCELLED,
    TIMEOUT,
    CONFIG_ERROR,
    VERSION_MISMATCH,
    INSUFFICIENT_PERMISSIONS
  }

  /** Why a setup is needed. */
  public enum Reason {
    AUTH_EXPIRED,
    CONFIG_CHANGED,
    OTHER
  }

  private PhaseMessages() {}

  /** Tells whether a version is 1.0. "1" and "1.0.0" are, and "1.10" is not. */
  static boolean isSupportedVersion(@Nullable String version) {
    return version != null && version.matches("0*1(\\.0+){0,2}(\\+[0-9A-Za-z.-]+)?");
  }

  static JsonSlice setupHandshake(boolean visible) {
    return typed("MCP_SETUP_HANDSHAKE")
        .put("minProtocolVersion", VERSION)
        .put("maxProtocolVersion", VERSION)
        .put("requiresVisibleSetup", visible)
        .put("requestedPermissions", JsonSlice.array(List.of()))
        .build();
  }

  static JsonSlice setupSucceeded(String displayName) {
    return setupComplete("success", displayName).build();
  }

  static JsonSlice setupFailed(String displayName, SetupError code, String message) {
    JsonSlice error = JsonSlice.object().put("code", code.name()).put("message", message).build();
    return setupComplete("error", displayName).put("error", error).build();
  }

  private static JsonObjectBuilder setupComplete(String status, String displayName) {
    return typed("MCP_SETUP_COMPLETE")
        .put("status", status)
        .put("displayName", displayName)
        .put("transportVisibility", JsonSlice.object().put("requirement", "hidden").build());
  }

  static JsonSlice transportHandshake() {
    return typed("MCP_TRANSPORT_HANDSHAKE").put("protocolVersion", VERSION).build();
  }

  static JsonSlice transportAccepted(String sessionId) {
    return typed("MCP_TRANSPORT_ACCEPTED").put("sessionId", sessionId).build();
  }

  public static JsonSlice setupRequired(Reason reason, String message) {
    return setupRequired(reason, message, false);
  }

  /** Takes whether the session stays open, so that later calls work once the setup is done. */
  public static JsonSlice setupRequired(Reason reason, String message, boolean canContinue) {
    return typed("MCP_SETUP_REQUIRED")
        .put("reason", reason.name())
        .put("message", message)
        .put("canContinue", canContinue)
        .build();
  }

  public static JsonSlice wrap(RpcMessage message) {
    return typed(MESSAGE).put("payload", message.text()).build();
  }

  private static JsonObjectBuilder typed(String type) {
    return JsonSlice.object().put("type", type);
  }
}
