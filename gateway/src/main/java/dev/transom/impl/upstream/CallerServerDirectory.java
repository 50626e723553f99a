package dev.transom.impl.upstream;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.catalog.FirstListDeadline;
import dev.transom.impl.bridge.catalog.LegacyNames;
import dev.transom.impl.bridge.catalog.ServerChanges;
import dev.transom.impl.bridge.catalog.ServerDirectory;
import dev.transom.impl.bridge.catalog.SharedListSession;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The servers that a caller may use: the configured ones, then the published. It keeps nothing of
 * them.
 *
 * @param credentials those of the client whose catalog it is, or null if it only resolves names
 * @param ownLists whether an interceptor may change any list for this caller, so that none is
 *     shared
 */
record CallerServerDirectory(
    ServerRegistry registry,
    ServerAuthorizer authorizer,
    UpstreamFactory upstreams,
    CatalogWatchers watchers,
    SharedListSessions sharedLists,
    Caller caller,
    @Nullable SessionCredentials credentials,
    boolean ownLists)
    implements ServerDirectory {

  @Override
  public List<Server> servers() {
    return authorizer.permitted(caller).stream()
        .<Server>map(server -> new Entry(this, server))
        .toList();
  }

  @Override
  public @Nullable Server find(String name) {
    ServerConfig server = authorizer.find(name, caller);
    return server != null ? new Entry(this, server) : null;
  }

  @Override
  public Server require(String name) {
    return new Entry(this, authorizer.authorize(name, caller));
  }

  @Override
  public @Nullable String withPrefix(String prefix) {
    Stream<String> names =
        LegacyNames.isOnlyLegacy(prefix)
            ? servers().stream()
                .map(Server::name)
                .filter(name -> LegacyNames.prefix(name).equals(prefix))
            : registry.namesWithPrefix(prefix).filter(name -> find(name) != null);
    return names.findFirst().orElse(null);
  }

  @Override
  public long version() {
    return watchers.eventCount();
  }

  @Override
  public Runnable watch(Context context, Consumer<ServerChanges> watcher) {
    return watchers.add(caller, context, watcher, () -> sharedLists.endUnwatched(caller));
  }

  private record Entry(CallerServerDirectory directory, ServerConfig config) implements Server {
    @Override
    public String name() {
      return config.name();
    }

    @Override
    public Upstream.Sharing sharing() {
      if (config.spec() instanceof UpstreamSpec.Published) {
        return Upstream.Sharing.PUBLISHED;
      }
      return config.shared() ? Upstream.Sharing.SHARED : Upstream.Sharing.OWN;
    }

    @Override
    public boolean isShared() {
      return config.shared() || config.isPage();
    }

    @Override
    public FirstListDeadline newDeadline() {
      // A server that hangs on one person's key must not get less time to start for the others.
      return directory.sharedLists.newDeadline(
          credential().isPersonal() ? List.of(config, directory.caller.principal()) : identity());
    }

    @Override
    public Object identity() {
      return config.identity();
    }

    @Override
    public Future<Boolean> isPersonal() {
      if (!UpstreamCredential.appliesTo(config)) {
        return Future.succeededFuture(directory.ownLists);
      }
      return requireNonNull(directory.credentials)
          .load(config)
          .map(
              loaded ->
                  directory.ownLists || !config.inputs().isEmpty() || credential().isPersonal());
    }

    private UpstreamCredential credential() {
      return requireNonNull(directory.credentials).current(config);
    }

    @Override
    public Upstream upstream() {
      return directory.upstreams.create(config, credential(), directory.caller);
    }

    @Override
    public @Nullable SharedListSession sharedLists(Context context) {
      Caller caller = directory.caller;
      return directory.sharedLists.open(
          context,
          config,
          caller,
          () -> directory.upstreams.create(config, UpstreamCredential.NONE, caller, Limits.SHARED));
    }
  }
}
