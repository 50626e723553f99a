package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Future;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;

/** Gives all sessions with an equal key one server, on the first session's event loop. */
public final class SharedServers {
  private final Supplier<Limits> limits;
  private final ConcurrentMap<Object, SessionMultiplexer> multiplexers = new ConcurrentHashMap<>();

  public SharedServers(Supplier<Limits> limits) {
    this.limits = limits;
  }

  /** Returns a connector whose links all lead to one link of {@code server}. */
  public Upstream.Connector share(Object key, Upstream server, Supplier<Object> owner) {
    return (context, evictable) ->
        Future.succeededFuture(
            multiplexers
                .computeIfAbsent(
                    key,
                    k ->
                        new SessionMultiplexer(
                            context, server, limits.get(), ended -> multiplexers.remove(key)))
                .connect(context, owner, false));
  }
}
