package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.transport.link.Link;
import io.vertx.core.Context;
import java.util.function.Supplier;

/** Connects sessions to one {@link SessionMultiplexer}, on this node or another. */
public interface MultiplexerConnector {
  /**
   * Returns a link for a session on any event loop. If the server has just gone, the link ends.
   *
   * @param owner whom the messages that wait in the link count against
   */
  Link connect(Context from, Supplier<Object> owner, boolean exclusive);
}
