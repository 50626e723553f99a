package dev.transom.gateway.servers;

import dev.transom.bridge.catalog.Directory;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.shared.Publications;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import io.vertx.core.Context;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The servers that a caller may use with no setup: the configured ones, then the published. */
record Reach(Servers servers, Caller caller) implements Directory {
  private Stream<ServerConfig> usable() {
    return servers.all(caller).stream().filter(server -> server.inputs().isEmpty());
  }

  @Override
  public List<String> names() {
    return usable().map(ServerConfig::name).toList();
  }

  @Override
  public Server server(String name) {
    return servers.server(servers.permitted(name, caller), Map.of(), caller);
  }

  /** The caller hears nothing of a server that it may not use, not even that something changed. */
  @Override
  public Runnable watch(Context context, Consumer<String> watcher) {
    Map<String, ServerConfig> seen = new ConcurrentHashMap<>();
    Runnable stop =
        servers.watch(
            change -> {
              if (concerns(change.offer(), seen.get(change.name()))) {
                context.runOnContext(v -> compare(change.name(), seen, watcher));
              }
            });
    usable().forEach(server -> seen.put(server.name(), server));
    return stop;
  }

  /** A tab that does not invite the caller may take the place of one that did. */
  private boolean concerns(Publications.@Nullable Offer offer, @Nullable ServerConfig seen) {
    return offer == null
        || offer.invites(caller.principal())
        || (seen != null
            && seen.launch() instanceof Launch.Published published
            && published.offer().principal().equals(offer.principal()));
  }

  /** Another tab with an equal offer may have other tools. */
  private void compare(String name, Map<String, ServerConfig> seen, Consumer<String> watcher) {
    ServerConfig now =
        usable().filter(server -> server.name().equals(name)).findFirst().orElse(null);
    ServerConfig was = now == null ? seen.remove(name) : seen.put(name, now);
    if (!Objects.equals(now, was) || (now != null && now.launch() instanceof Launch.Published)) {
      watcher.accept(name);
    }
  }
}
