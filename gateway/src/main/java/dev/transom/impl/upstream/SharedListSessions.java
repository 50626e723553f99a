package dev.transom.impl.upstream;

import com.github.benmanes.caffeine.cache.Caffeine;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.catalog.FirstListDeadline;
import dev.transom.impl.bridge.catalog.SharedListSession;
import dev.transom.impl.bridge.multiplex.MultiplexerConnector;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one {@link SharedListSession} for each shared server and each tab, for as long as a catalog
 * may use it. For any thread.
 */
final class SharedListSessions {
  private static final int MAX_SILENT_SERVERS = 1024;

  private final Supplier<GatewayConfig> config;
  private final ServerRegistry servers;
  private final CatalogWatchers watchers;
  private final ConcurrentMap<Key, SharedListSession> sessions = new ConcurrentHashMap<>();

  /** The identities of the servers that have missed a {@link FirstListDeadline}. */
  private final Set<Object> silent =
      Collections.newSetFromMap(
          Caffeine.newBuilder().maximumSize(MAX_SILENT_SERVERS).<Object, Boolean>build().asMap());

  /**
   * A configured server, which has no tab, or one tab of a page.
   *
   * @param roots whether the server may learn that a client has roots
   */
  private record Key(ServerConfig server, @Nullable MultiplexerConnector tab, boolean roots) {}

  SharedListSessions(
      Supplier<GatewayConfig> config, ServerRegistry servers, CatalogWatchers watchers) {
    this.config = config;
    this.servers = servers;
    this.watchers = watchers;
  }

  /**
   * Returns the session with a server that the caller may use, or null if its tab has just gone.
   *
   * @param shared gives the upstream of a configured server
   */
  @Nullable SharedListSession open(
      Context context, ServerConfig server, Caller caller, Supplier<Upstream> shared) {
    if (!(server.spec() instanceof UpstreamSpec.Published published)) {
      return open(context, new Key(server, null, server.takesRootsOf(caller)), shared);
    }
    // Each tab says for itself whom it invites, and the caller was checked against this offer.
    MultiplexerConnector tab =
        servers.publications.newest(published.offer(), published.offer()::equals);
    return tab == null
        ? null
        : open(context, new Key(server, tab, true), () -> upstream(server, tab));
  }

  private Upstream upstream(ServerConfig server, MultiplexerConnector tab) {
    return new Upstream(
        server.name(),
        Upstream.Sharing.PUBLISHED,
        true,
        new DetectedProtocol(),
        servers.sessionCounter(server, null),
        (context, session) -> Future.succeededFuture(tab.connect(context, Limits.SHARED, false)));
  }

  private SharedListSession open(Context context, Key key, Supplier<Upstream> upstream) {
    return sessions.computeIfAbsent(
        key,
        absent ->
            new SharedListSession(
                context,
                upstream.get(),
                config.get().limits(),
                newDeadline(key.server.identity()),
                new Listener(key)));
  }

  /** Returns the deadline for a new session with a server, whether that is shared or not. */
  FirstListDeadline newDeadline(Object identity) {
    return new FirstListDeadline(identity, silent);
  }

  /** Ends the sessions that a caller with no catalog left was the last to have a use for. */
  void endUnwatched(Caller left) {
    GatewayConfig now = config.get();
    List<Caller> callers = watchers.callers();
    sessions.forEach(
        (key, session) -> {
          Predicate<Caller> mayUse = caller -> ServerAuthorizer.allows(key.server, caller, now);
          if ((callers.isEmpty() || mayUse.test(left))
              && callers.stream().noneMatch(mayUse)
              && sessions.remove(key, session)) {
            session.end(EndReasons.clientLeft());
          }
        });
  }

  private final class Listener implements SharedListSession.Listener {
    private final Key key;

    Listener(Key key) {
      this.key = key;
    }

    @Override
    public void onListChanged(String list) {
      watchers.onListChanged(key.server, list);
    }

    /** If the tab is still there, its changes would go unheard until somebody lists again. */
    @Override
    public void onEnd(SharedListSession ended, RpcException reason) {
      if (sessions.remove(key, ended)
          && reason.code() != RpcException.BAD_GATEWAY
          && key.server.spec() instanceof UpstreamSpec.Published published) {
        watchers.onPublicationChanged(published.offer());
      }
    }
  }
}
