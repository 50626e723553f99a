package dev.transom.impl.upstream;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.catalog.ServerDirectory;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import io.vertx.core.Context;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The servers that a caller may use with no setup: the configured ones, then the published. */
record CallerServerDirectory(
    ServerRegistry servers, ServerAuthorizer authorizer, UpstreamFactory upstreams, Caller caller)
    implements ServerDirectory {
  private Stream<ServerConfig> usable() {
    return authorizer.permitted(caller).stream().filter(server -> server.inputs().isEmpty());
  }

  @Override
  public List<String> names() {
    return usable().map(ServerConfig::name).toList();
  }

  @Override
  public Upstream server(String name) {
    return upstreams.create(authorizer.authorize(name, caller), Map.of(), caller);
  }

  /** Reports changes, but none to a server that the caller may not use. */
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

  /**
   * Tells whether a change may matter. A tab that does not invite the caller may replace one that
   * did.
   */
  private boolean concerns(PublicationRegistry.@Nullable Offer offer, @Nullable ServerConfig seen) {
    return offer == null
        || offer.invites(caller.principal())
        || (seen != null
            && seen.spec() instanceof UpstreamSpec.Published published
            && published.offer().principal().equals(offer.principal()));
  }

  /** Reports a server that has changed. Another tab with an equal offer may have other tools. */
  private void compare(String name, Map<String, ServerConfig> seen, Consumer<String> watcher) {
    ServerConfig now =
        usable().filter(server -> server.name().equals(name)).findFirst().orElse(null);
    ServerConfig was = now == null ? seen.remove(name) : seen.put(name, now);
    if (!Objects.equals(now, was)
        || (now != null && now.spec() instanceof UpstreamSpec.Published)) {
      watcher.accept(name);
    }
  }
}
