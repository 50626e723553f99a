package dev.transom.bridge.shared;

import dev.transom.bridge.session.Server;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Future;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;

/**
 * Gives all sessions with an equal key one server, which runs on the first session's event loop.
 */
public final class SharedServers {
  private final Supplier<Limits> limits;
  private final ConcurrentMap<Object, Hub> hubs = new ConcurrentHashMap<>();

  public SharedServers(Supplier<Limits> limits) {
    this.limits = limits;
  }

  /** Returns a connector whose links all lead to one link of {@code own}. */
  public Server.Connector share(Object key, String name, Server.Connector own) {
    Server server = Server.plain(name, own);
    return (context, tenant) ->
        Future.succeededFuture(
            hubs.computeIfAbsent(
                    key, k -> new Hub(context, server, limits.get(), ended -> hubs.remove(key)))
                .connect(context, false));
  }
}
