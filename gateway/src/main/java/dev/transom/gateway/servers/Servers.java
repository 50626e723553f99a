package dev.transom.gateway.servers;

import dev.transom.bridge.catalog.Directory;
import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.bridge.shared.Publications;
import dev.transom.bridge.shared.SharedServers;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.audit.Roster;
import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.cluster.Topic;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The configured and the published servers, and who may use them. For any event loop. */
public final class Servers implements Roster {
  private static final Logger LOG = LoggerFactory.getLogger(Servers.class);

  private static final Pattern PUBLISHED_NAME =
      Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N} ._-]{0,63}");

  private final Supplier<Config> config;
  private final Publications publications;
  private final SharedServers shared;
  private final Links links;
  private final Conditions conditions;
  private final Map<String, String> environment;
  private final ConcurrentMap<ServerConfig, Secrets> secrets = new ConcurrentHashMap<>();
  private final Set<Runnable> viewers = ConcurrentHashMap.newKeySet();
  private final ConcurrentMap<ServerConfig, Era> eras = new ConcurrentHashMap<>();
  private final Set<Consumer<Change>> watchers = ConcurrentHashMap.newKeySet();

  /** A server that may have come, gone or changed. One of the config has no offer. */
  record Change(String name, Publications.@Nullable Offer offer) {}

  /** {@code config} gives the config of the moment. */
  public Servers(Vertx vertx, Supplier<Config> config, Map<String, String> environment) {
    Supplier<Limits> limits = () -> config.get().limits();
    this.config = config;
    this.publications = new Publications(limits, offer -> tell(new Change(offer.name(), offer)));
    this.shared = new SharedServers(limits);
    this.environment = environment;
    this.conditions = new Conditions(config, () -> viewers.forEach(Runnable::run));
    this.links = new Links(vertx, config, environment, conditions, this::secrets);
    warnOfUnreachable();
  }

  /**
   * Makes the publications one with the other nodes'. Returns what takes their sessions on an event
   * loop.
   */
  public Function<Context, Cluster.Acceptor> share(Cluster cluster) {
    FarTabs tabs =
        new FarTabs(
            cluster,
            publications,
            () -> config.get().limits(),
            (offer, change) -> conditions.update(published(offer), now -> now.running += change));
    publications.setMirror(tabs);
    cluster.follow(Topic.Subject.PUBLICATIONS, tabs);
    return context -> (tunnel, request) -> tabs.accept(context, tunnel, request);
  }

  private void warnOfUnreachable() {
    for (ServerConfig server : config.get().servers()) {
      if (server.origins() != null
          && !server.origins().patterns().isEmpty()
          && origins(server).patterns().isEmpty()) {
        LOG.warn(
            "[{}] No page can use it: its \"origins\" only narrow gateway.origins, which has none"
                + " of them.",
            server.name());
      }
    }
  }

  public static Failure stopping() {
    return new Failure(Failure.UNAVAILABLE, "The gateway is stopping. Connect again later.");
  }

  public static Failure revoked() {
    return new Failure(
        Failure.FORBIDDEN,
        "The gateway's config has changed what this token or page may use. Begin again.");
  }

  public static Failure changed(String name) {
    return new Failure(
        Failure.UNAVAILABLE,
        "The gateway's config for the server \""
            + name
            + "\" has changed, so the session has ended. Begin a new one.");
  }

  /** Returns a configured server, or one that a page publishes for this principal now. */
  public @Nullable ServerConfig find(String written, String principal) {
    String name = ServerConfig.canonicalName(written);
    ServerConfig configured = config.get().server(name);
    Publications.Offer offer = configured == null ? publications.find(name, principal) : null;
    return offer == null ? configured : published(offer);
  }

  private static ServerConfig published(Publications.Offer offer) {
    return new ServerConfig(
        offer.name(),
        new Launch.Published(offer),
        List.of(),
        List.of(),
        new Origins(List.of(offer.origin())).plus(offer.origins()),
        ToolFilter.ALL,
        false);
  }

  public List<ServerConfig> configured() {
    return config.get().servers();
  }

  @Override
  public boolean isConfigured(String server) {
    return config.get().server(server) != null;
  }

  @Override
  public @Nullable String ownerOf(Caller caller, @Nullable String tool) {
    return directory(caller).ownerOf(tool);
  }

  /** Returns the servers that a caller may use: the configured ones, then the published. */
  public List<ServerConfig> all(Caller caller) {
    Config now = config.get();
    return Stream.concat(
            now.servers().stream(),
            publications.offers(caller.principal()).stream()
                .filter(offer -> now.server(offer.name()) == null)
                .map(Servers::published))
        .filter(server -> allows(server, caller))
        .toList();
  }

  /** Calls {@code watcher} on any thread, and returns what stops that. */
  Runnable watch(Consumer<Change> watcher) {
    watchers.add(watcher);
    return () -> watchers.remove(watcher);
  }

  /** Like {@link #watch}, and also when the status of any server may have changed. */
  public Runnable watchAll(Runnable viewer) {
    viewers.add(viewer);
    return () -> viewers.remove(viewer);
  }

  public Status status(ServerConfig server) {
    return conditions.status(server);
  }

  /** Returns what may be secret in a server's entry of the config. */
  public Secrets secrets(ServerConfig server) {
    return server.launch() instanceof Launch.Published
        ? Secrets.NONE
        : secrets.computeIfAbsent(server, key -> ConfigSecrets.of(key, environment));
  }

  public Directory directory(Caller caller) {
    return new Reach(this, caller);
  }

  /** Returns a server, or throws why the caller cannot have it. */
  public ServerConfig permitted(String name, Caller caller) {
    ServerConfig server = find(name, caller.principal());
    if (server != null && allows(server, caller)) {
      return server;
    }
    String quoted = "\"" + ServerLog.plain(name) + "\"";
    // The same whether or not there is such a server.
    if (!caller.rights().mayUse(ServerConfig.canonicalName(name))) {
      throw new Failure(
          Failure.FORBIDDEN,
          "The token does not allow the server " + quoted + ". Its \"servers\" must name it.");
    } else if (server == null) {
      throw new Failure(
          Failure.NOT_FOUND,
          "The gateway has no server named "
              + quoted
              + ". Check its config, or open the page that publishes it.");
    }
    String mend =
        server.launch() instanceof Launch.Published
            ? "Its publisher must name that origin."
            : "Allow it in gateway.origins, and in the server's own origins if it has any.";
    String page =
        caller.origin() == null ? "This frame" : "The page at " + ServerLog.plain(caller.origin());
    throw new Failure(
        Failure.FORBIDDEN, "%s may not use the server %s here. %s".formatted(page, quoted, mend));
  }

  /** Tells whether a caller may go on with a server that it was given earlier. */
  public boolean stillPermits(ServerConfig server, Caller caller) {
    ServerConfig configured = config.get().server(server.name());
    return (server.launch() instanceof Launch.Published
            ? configured == null
            : server.equals(configured))
        && allows(server, caller);
  }

  private boolean allows(ServerConfig server, Caller caller) {
    boolean named = caller.rights().mayUse(server.name());
    if (server.launch() instanceof Launch.Published published) {
      Publications.Offer offer = published.offer();
      named =
          offer.principal().equals(caller.principal())
              ? named || caller.rights().mayPublish(server.name())
              : named && offer.invites(caller.principal());
    }
    return named && caller.mayReach(server.name(), () -> origins(server));
  }

  /** Returns the pages that may use a server. */
  public Origins origins(ServerConfig server) {
    Origins allowed =
        server.launch() instanceof Launch.Published ? config.get().pages() : config.get().origins();
    return server.origins() == null ? allowed : allowed.narrowedBy(server.origins());
  }

  /** Throws why a caller may not publish under a name. */
  public void checkPublisher(Caller caller, String name) {
    if (caller.isFramePage()
        || (caller.origin() != null && !config.get().publishers().allows(caller.origin()))) {
      throw new Failure(
          Failure.FORBIDDEN,
          "This page may not publish. Allow its origin with --publisher or in gateway.publishers.");
    } else if (!PUBLISHED_NAME.matcher(name).matches() || name.contains("__")) {
      throw new Failure(
          Failure.INVALID_REQUEST,
          "A name has up to 64 letters, digits, spaces, dots, dashes and single underscores, and"
              + " begins with a letter or a digit.");
    } else if (!caller.rights().mayPublish(name)) {
      throw new Failure(
          Failure.FORBIDDEN,
          "The token does not allow publishing under this name. Its \"publish\" must name it.");
    } else if (config.get().server(name) != null) {
      throw new Failure(Failure.FORBIDDEN, "A configured server has this name. Choose another.");
    }
  }

  /** Makes what a page offers on {@code link} a server, or throws why it may not. */
  public void publish(Context context, Caller caller, Publications.Offer offer, Link link) {
    checkPublisher(caller, offer.name());
    Pulse pulse =
        new Pulse(
            conditions,
            published(offer),
            new ServerLog(offer.name(), List.of()),
            () -> Secrets.NONE);
    try {
      publications.publish(context, offer, pulse.on(link));
    } catch (Failure refusal) {
      pulse.onNoLink(refusal);
      throw refusal;
    }
  }

  /**
   * Returns the server with a person's inputs filled in. Nothing starts until a session connects.
   */
  public Server server(ServerConfig server, Map<String, String> inputs, Caller caller) {
    IntConsumer sessions = change -> conditions.update(server, now -> now.sessions += change);
    if (server.launch() instanceof Launch.Published published) {
      // Each tab names its own guests.
      return new Server(
          server.name(),
          ToolFilter.ALL,
          Server.Sharing.PUBLISHED,
          true,
          new Era(),
          sessions,
          publications.connector(published.offer(), tab -> allows(published(tab), caller)));
    }
    // One principal's crashes must not keep another from its own process.
    Links.Target target =
        new Links.Target(server, inputs, server.shared() ? "" : caller.principal());
    Server.Connector own = (context, tenant) -> links.connect(target, context, tenant);
    return new Server(
        server.name(),
        server.tools(),
        server.shared() ? Server.Sharing.SHARED : Server.Sharing.OWN,
        !inputs.isEmpty() || server.origins() != null || config.get().policy().needsToken(),
        // An input may choose among servers of different eras.
        inputs.isEmpty() ? eras.computeIfAbsent(server, key -> new Era()) : new Era(),
        sessions,
        server.shared() ? shared.share(target, server.name(), own) : own);
  }

  /** Ends what runs for the servers that a new config has changed, and tells the catalogs. */
  public void applyChange(Config before) {
    Config now = config.get();
    warnOfUnreachable();
    eras.keySet().retainAll(now.servers());
    secrets.keySet().retainAll(now.servers());
    conditions.forgetOutdated();
    links.endOutdated();
    Stream.concat(before.servers().stream(), now.servers().stream())
        .map(ServerConfig::name)
        .distinct()
        .forEach(name -> tell(new Change(name, null)));
  }

  private void tell(Change change) {
    watchers.forEach(watcher -> watcher.accept(change));
    viewers.forEach(Runnable::run);
  }

  /** Completes when every process has ended and every remote session has been closed. */
  public Future<?> stop() {
    return links.stop();
  }
}
