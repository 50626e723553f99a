package dev.transom.bridge.session;

import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import io.vertx.core.Context;
import io.vertx.core.Future;

/**
 * A server that sessions can be opened with.
 *
 * @param checksAll whether every caller's arguments are checked against a tool's schema
 */
public record Server(String name, ToolFilter tools, boolean checksAll, Connector connector) {

  /** Makes the link for a new session. */
  public interface Connector {
    /** The link belongs to {@code context}, and the future completes there. */
    Future<Link> connect(Context context, Tenant tenant);
  }

  Failure failure(int code, String what) {
    return new Failure(code, "The server \"" + name + "\" " + what);
  }
}
