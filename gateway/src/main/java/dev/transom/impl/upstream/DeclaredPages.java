package dev.transom.impl.upstream;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.publication.PublicationRegistry.Offer;
import dev.transom.impl.bridge.publication.TabChoice;
import dev.transom.impl.bridge.publication.TabTools;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.store.Database;
import dev.transom.impl.store.PageToolsTable;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.WeakHashMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves the pages that the config declares. A session with one has the same link to its tabs as
 * with any publication, and a {@link ClosedPage} answers while there is no tab. For any thread.
 */
final class DeclaredPages implements ServerRegistry.Listener {
  private static final Logger LOG = LoggerFactory.getLogger("server");
  private static final int MAX_LIST_BYTES = 1 << 20;
  private static final Duration RECONNECT_WAIT = Duration.ofSeconds(10);

  private final Vertx vertx;
  private final ServerRegistry servers;
  private final PublicationRegistry publications;
  private final CatalogWatchers watchers;
  private final PageToolsTable table;

  /** Until then, a page that was open before the gateway started may yet reconnect. */
  private final long reconnectDeadline;

  /** It and the next are guarded by the lock of the publications, under which they change. */
  private final Map<PageToolsTable.Key, PageToolsRecorder> recorders = new HashMap<>();

  /** The sessions whose principal has never had their page, and may yet be invited to another's. */
  private final Map<Evictable, PageToolsTable.Key> uninvited = new WeakHashMap<>();

  /** Blocks if the config declares a page, and throws if the store cannot be used. */
  DeclaredPages(Vertx vertx, ServerRegistry servers, CatalogWatchers watchers, Database database) {
    this.vertx = vertx;
    this.servers = servers;
    this.publications = servers.publications;
    this.watchers = watchers;
    this.table = new PageToolsTable(database);
    this.reconnectDeadline = Clock.of(vertx).now() + RECONNECT_WAIT.toNanos();
    if (servers.configured().stream().anyMatch(one -> one.spec() instanceof UpstreamSpec.Page)) {
      database.prepare();
    }
  }

  /** Returns one client's way to a page. */
  Upstream.Connector connector(String name, UpstreamSpec.Page page, Caller caller, TabChoice tab) {
    PageToolsTable.Key own = new PageToolsTable.Key(name, page.origin(), caller.principal());
    return new PageConnector(own, page.url(), caller::quotaKey, tab, false);
  }

  /**
   * No call of a closed page is checked, since its caller must first learn what to open. One that
   * waits for the page to reconnect is checked against the last tools, as it may reach the page.
   */
  boolean checksArguments(String name, Caller caller, TabChoice tab, String tool) {
    String principal = caller.principal();
    Offer open = publications.find(name, principal);
    if (open == null) {
      return reconnectDeadline - Clock.of(vertx).now() > 0 && !TabTools.has(tool);
    }
    return publications
        .selector(open, offer -> offer.invites(principal), tab)
        .checksArguments(tool);
  }

  private final class PageConnector implements Upstream.Connector {
    private final PageToolsTable.Key own;
    private final String url;
    private final Supplier<Object> owner;
    private final TabChoice tab;
    private final boolean exclusive;

    PageConnector(
        PageToolsTable.Key own,
        String url,
        Supplier<Object> owner,
        TabChoice tab,
        boolean exclusive) {
      this.own = own;
      this.url = url;
      this.owner = owner;
      this.tab = tab;
      this.exclusive = exclusive;
    }

    @Override
    public Upstream.Connector exclusive() {
      return new PageConnector(own, url, owner, tab, true);
    }

    @Override
    public Future<Link> connect(Context context, Evictable session) {
      Offer open = publications.find(own.server(), own.principal());
      Future<Optional<String>> stored =
          open != null && open.principal().equals(own.principal())
              ? Future.succeededFuture(Optional.of(own.principal()))
              : read(context, table.publisherFor(own));
      return stored.compose(
          known -> tabs(context, choosePublisher(known, session)).connect(context, session));
    }

    /** Prefers the principal's own page, open or not, and then an open one that invites it. */
    private PageToolsTable.Key choosePublisher(Optional<String> stored, Evictable session) {
      synchronized (publications) {
        Offer open = publications.find(own.server(), own.principal());
        if (open == null && stored.isEmpty()) {
          uninvited.put(session, own);
        }
        boolean hasOwn = stored.equals(Optional.of(own.principal()));
        String publisher =
            open == null || hasOwn ? stored.orElse(own.principal()) : open.principal();
        PageToolsTable.Key key = new PageToolsTable.Key(own.server(), own.origin(), publisher);
        // The page may have been published before a new config declared it.
        if (!recorders.containsKey(key)) {
          restartRecorder(key);
        }
        return key;
      }
    }

    private Upstream.Connector tabs(Context context, PageToolsTable.Key key) {
      ClosedPage closed =
          new ClosedPage(
              key.server(),
              url,
              () ->
                  read(context, table.tools(key, own.principal()))
                      .map(tools -> tools.orElseGet(() -> JsonSlice.array(List.of()))));
      Offer any = new Offer(key.server(), key.principal(), key.origin(), List.of(), List.of());
      Upstream.Connector tabs =
          publications
              .selector(any, offer -> offer.invites(own.principal()), tab)
              .expectTabUntil(reconnectDeadline)
              .connector(owner, closed::answer);
      return exclusive ? tabs.exclusive() : tabs;
    }
  }

  /** Takes a store that fails for an empty one, so that an open page still works. */
  private static <T> Future<Optional<T>> read(
      Context context, CompletableFuture<Optional<T>> query) {
    return Future.fromCompletionStage(query, context)
        .otherwise(
            failure -> {
              Throwable cause = failure.getCause() == null ? failure : failure.getCause();
              LOG.warn("A page's last tools cannot be read. {}", cause.getMessage());
              return Optional.empty();
            });
  }

  @Override
  public void onPublicationChanged(Offer offer) {
    PageToolsTable.Key key =
        new PageToolsTable.Key(offer.name(), offer.origin(), offer.principal());
    ServerConfig server = declared(key);
    if (server != null) {
      synchronized (publications) {
        restartRecorder(key);
        if (recorders.containsKey(key) && endInvitedSessions(offer)) {
          watchers.onListChanged(server, "tools");
        }
      }
    }
  }

  /** Ends the sessions that wait for their own page, and whose next would find this one. */
  private boolean endInvitedSessions(Offer offer) {
    boolean ended = false;
    for (Map.Entry<Evictable, PageToolsTable.Key> entry : Map.copyOf(uninvited).entrySet()) {
      PageToolsTable.Key waiting = entry.getValue();
      if (waiting.server().equals(offer.name()) && offer.invites(waiting.principal())) {
        uninvited.remove(entry.getKey());
        if (!waiting.principal().equals(offer.principal())) {
          entry
              .getKey()
              .evict(
                  RpcException.unavailable(
                      "Another principal has opened the page \"%s\", and has invited this one. Begin a new session."
                          .formatted(offer.name())));
          ended = true;
        }
      }
    }
    return ended;
  }

  /** Records the newest tab from now on, or nothing if the page has none. */
  private void restartRecorder(PageToolsTable.Key key) {
    PageToolsRecorder before = recorders.remove(key);
    if (before != null) {
      before.stop();
    }
    Offer open = publications.find(key.server(), key.principal());
    if (open != null
        && key.equals(new PageToolsTable.Key(open.name(), open.origin(), open.principal()))) {
      Upstream tabs =
          new Upstream(
              key.server(),
              Upstream.Sharing.PUBLISHED,
              true,
              new DetectedProtocol(),
              change -> {},
              publications.connector(open, open::equals, Limits.SHARED));
      Limits limits = servers.index().config().limits();
      recorders.put(
          key,
          new PageToolsRecorder(
              vertx.getOrCreateContext(), tabs, limits, tools -> save(key, open, tools)));
    }
  }

  /** Keeps the earlier list in place of an empty one, which a page has while it loads. */
  private void save(PageToolsTable.Key key, Offer offer, List<JsonSlice> all) {
    List<JsonSlice> listed =
        all.stream().filter(tool -> !TabTools.has(tool.stringMember("name"))).toList();
    JsonSlice tools = JsonSlice.array(listed);
    if (tools.size() > MAX_LIST_BYTES) {
      LOG.warn(
          "[{}] Its tools are not saved, as they have more than {} bytes.",
          key.server(),
          MAX_LIST_BYTES);
    }
    boolean keeps = listed.isEmpty() || tools.size() > MAX_LIST_BYTES;
    table.save(key, offer.principals(), keeps ? null : tools);
  }

  private @Nullable ServerConfig declared(PageToolsTable.Key key) {
    ServerConfig server = servers.index().byName().get(key.server());
    return server != null
            && server.spec() instanceof UpstreamSpec.Page page
            && page.origin().equals(key.origin())
        ? server
        : null;
  }

  @Override
  public void onConfigChanged(ConfiguredServers before) {
    synchronized (publications) {
      for (PageToolsTable.Key key : List.copyOf(recorders.keySet())) {
        if (declared(key) == null) {
          requireNonNull(recorders.remove(key)).stop();
        }
      }
    }
  }
}
