package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;

/** The errors that tell a client why the gateway has ended its session or its call. */
public final class EndReasons {
  private static final int CLIENT_CLOSED_REQUEST = 499;
  private static final JsonSlice CREDENTIAL_CHANGED = JsonSlice.of("{\"credentialChanged\":true}");

  private EndReasons() {}

  public static RpcException clientLeft() {
    return RpcException.unavailable("The client has ended the session.");
  }

  /** For code in the embedding program, whose future must complete though MCP has no answer. */
  public static RpcException cancelled() {
    return new RpcException(CLIENT_CLOSED_REQUEST, "The call has been cancelled.");
  }

  public static RpcException stopping() {
    return RpcException.unavailable("The gateway is stopping. Connect again later.");
  }

  public static RpcException revoked() {
    return RpcException.forbidden(
        "The gateway's config has changed what this token or page may use. Begin again.");
  }

  public static RpcException pageNotOpen(String server) {
    return RpcException.unavailable(
        "The page that publishes \"%s\" is not open. Open it, and call again.".formatted(server));
  }

  /** Ends a session with a server, but not the client's own. */
  public static RpcException credentialChanged(String server) {
    return new UpstreamErrors(server)
        .failure(
            RpcException.UNAVAILABLE,
            "was being used with a credential that has been replaced or withdrawn. The call may"
                + " have run.",
            CREDENTIAL_CHANGED);
  }

  public static boolean isCredentialChange(RpcException reason) {
    return reason.blamesUpstream() && CREDENTIAL_CHANGED.equals(reason.data());
  }

  public static RpcException configChanged(String server) {
    return RpcException.unavailable(
        "The gateway's config for the server \"%s\" has changed, so the session has ended. Begin a new one."
            .formatted(server));
  }
}
