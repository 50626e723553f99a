package dev.transom.gateway.servers;

import dev.transom.bridge.catalog.Directory;
import dev.transom.bridge.session.Server;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.ServerConfig;
import io.vertx.core.Context;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** The servers that a caller may use with no setup: the configured ones, then the published. */
record Reach(Servers servers, Caller caller) implements Directory {
  @Override
  public List<String> names() {
    return servers.all().stream()
        .filter(
            server ->
                server.inputs().isEmpty() && caller.mayUse(server.name(), servers.origins(server)))
        .map(ServerConfig::name)
        .toList();
  }

  @Override
  public Server server(String name) {
    return servers.server(servers.permitted(name, caller), Map.of(), caller);
  }

  /** The caller hears nothing of a server that it may not use, not even that something changed. */
  @Override
  public Runnable watch(Context context, Consumer<String> watcher) {
    Set<String> seen = new HashSet<>();
    Runnable stop =
        servers.watch(
            name ->
                context.runOnContext(
                    v -> {
                      boolean there = names().contains(name);
                      boolean was = there ? !seen.add(name) : seen.remove(name);
                      if (there || was) {
                        watcher.accept(name);
                      }
                    }));
    seen.addAll(names());
    return stop;
  }
}
