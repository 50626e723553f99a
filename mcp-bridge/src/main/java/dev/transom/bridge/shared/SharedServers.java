package dev.transom.bridge.shared;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.Pipe;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Promise;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/**
 * Gives all sessions with an equal key one server, which runs on the first session's event loop.
 */
public final class SharedServers {
  private final Limits limits;
  private final ConcurrentMap<Object, Hub> hubs = new ConcurrentHashMap<>();

  public SharedServers(Limits limits) {
    this.limits = limits;
  }

  /** Returns a connector whose links all lead to one link of {@code own}. */
  public Server.Connector share(Object key, String name, Server.Connector own) {
    Server server = new Server(name, ToolFilter.ALL, own);
    return (context, tenant) -> {
      Promise<Link> link = Promise.promise();
      join(key, server, context, link);
      return link.future();
    };
  }

  private void join(Object key, Server server, Context context, Promise<Link> link) {
    Hub hub =
        hubs.computeIfAbsent(key, k -> new Hub(context, server, limits, () -> hubs.remove(key)));
    hub.context.runOnContext(
        v -> {
          if (hub.hasEnded()) {
            join(key, server, context, link);
          } else {
            Pipe pipe = new Pipe(context, hub.context, limits);
            hub.attach(pipe.peer());
            context.runOnContext(w -> link.complete(pipe));
          }
        });
  }
}
