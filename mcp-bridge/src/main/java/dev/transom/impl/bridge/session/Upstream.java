package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.function.IntConsumer;

/**
 * A server that sessions can be opened with.
 *
 * @param personal whether what it answers, or who may see that, depends on the caller
 * @param sessionCounter is given 1 when a session opens it, and -1 when that ends
 */
public record Upstream(
    String name,
    ToolFilter tools,
    Sharing sharing,
    boolean personal,
    DetectedProtocol protocol,
    IntConsumer sessionCounter,
    Connector connector) {
  /** Who else is at the far end of a session's link. */
  public enum Sharing {
    /** Nobody: each link is a process or a remote session of its own. */
    OWN,
    SHARED,
    /** Shared, in a page. Every caller's arguments are checked against a tool's schema. */
    PUBLISHED
  }

  /** Makes the link for a new session. */
  public interface Connector {
    /** The link belongs to {@code context}, and the future completes there. */
    Future<Link> connect(Context context, Evictable tenant);

    /** Returns one whose links have a published server to themselves during a call. */
    default Connector exclusive() {
      return this;
    }
  }

  /** Returns a server with no settings. */
  public static Upstream plain(String name, Connector connector) {
    return new Upstream(
        name, ToolFilter.ALL, Sharing.OWN, false, new DetectedProtocol(), change -> {}, connector);
  }

  public Upstream withConnector(Connector other) {
    return new Upstream(name, tools, sharing, personal, protocol, sessionCounter, other);
  }

  /** Returns the refusal of a call that would have to wait behind too many bytes. */
  public RpcException queueFull() {
    return RpcException.tooMany(
        "The server \""
            + name
            + "\" has too much waiting for it (gateway.limits.queueBytes). Try again later.",
        1000);
  }

  /** Returns a failure whose message is "The server NAME", then {@code what}. */
  public RpcException failure(int code, String what) {
    return new RpcException(code, "The server \"" + name + "\" " + what);
  }
}
