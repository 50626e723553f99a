package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.session.CallHandler;
import java.util.function.Predicate;

/** The ways from a catalog to its servers. Each passes the gateway's checks for that server. */
public interface ServerRoutes {
  /** Returns the way that ends at the client's own session with a server. */
  CallHandler to(String server);

  /** Returns a way that ends at {@code end}, and that belongs to the event loop of {@code end}. */
  CallHandler to(String server, CallHandler end);

  /** Returns ways that keep the rights of the client's latest call, whatever token comes next. */
  default ServerRoutes ofLatestCall() {
    return this;
  }

  /** Returns which of a server's listed tools the client may see, by their own names. */
  default Predicate<String> offeredTools(String server) {
    return tool -> true;
  }
}
