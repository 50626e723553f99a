package dev.transom.impl.upstream;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.bridge.catalog.ServerDirectory;
import dev.transom.impl.bridge.multiplex.SharedServers;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.Replicator;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.telemetry.ServerLookup;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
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
public final class ServerRegistry implements ServerLookup {
  private static final Logger LOG = LoggerFactory.getLogger(ServerRegistry.class);

  private static final Pattern PUBLISHED_NAME =
      Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N} ._-]{0,63}");

  private final Supplier<GatewayConfig> config;
  private final PublicationRegistry publications;
  private final SharedServers shared;
  private final UpstreamConnector links;
  private final ServerHealthRegistry conditions;
  private final Map<String, String> environment;
  private final ConcurrentMap<ServerConfig, SecretRedactor> secrets = new ConcurrentHashMap<>();
  private final Set<Runnable> viewers = ConcurrentHashMap.newKeySet();
  private final ConcurrentMap<ServerConfig, DetectedProtocol> eras = new ConcurrentHashMap<>();
  private final Set<Consumer<Change>> watchers = ConcurrentHashMap.newKeySet();

  /** A server that may have come, gone or changed. One of the config has no offer. */
  record Change(String name, PublicationRegistry.@Nullable Offer offer) {}

  /** {@code config} gives the config of the moment. */
  public ServerRegistry(
      Vertx vertx, Supplier<GatewayConfig> config, Map<String, String> environment) {
    Supplier<Limits> limits = () -> config.get().limits();
    this.config = config;
    this.publications =
        new PublicationRegistry(limits, offer -> tell(new Change(offer.name(), offer)));
    this.shared = new SharedServers(limits);
    this.environment = environment;
    this.conditions = new ServerHealthRegistry(config, () -> viewers.forEach(Runnable::run));
    this.links = new UpstreamConnector(vertx, config, environment, conditions, this::secrets);
    warnOfUnreachable();
  }

  /**
   * Makes the publications one with the other nodes'. Returns what takes their sessions on an event
   * loop.
   */
  public Function<Context, Cluster.Acceptor> share(Cluster cluster) {
    PublicationReplicator tabs =
        new PublicationReplicator(
            cluster,
            publications,
            (offer, change) -> conditions.update(published(offer), now -> now.running += change));
    publications.setListener(tabs);
    cluster.addReplicator(Replicator.Subject.PUBLICATIONS, tabs);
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

  public static RpcException stopping() {
    return new RpcException(
        RpcException.UNAVAILABLE, "The gateway is stopping. Connect again later.");
  }

  public static RpcException revoked() {
    return new RpcException(
        RpcException.FORBIDDEN,
        "The gateway's config has changed what this token or page may use. Begin again.");
  }

  public static RpcException changed(String name) {
    return new RpcException(
        RpcException.UNAVAILABLE,
        "The gateway's config for the server \""
            + name
            + "\" has changed, so the session has ended. Begin a new one.");
  }

  /** Returns a configured server, or one that a page publishes for this principal now. */
  public @Nullable ServerConfig find(String written, String principal) {
    String name = ServerConfig.canonicalName(written);
    ServerConfig configured = config.get().server(name);
    PublicationRegistry.Offer offer =
        configured == null ? publications.find(name, principal) : null;
    return offer == null ? configured : published(offer);
  }

  private static ServerConfig published(PublicationRegistry.Offer offer) {
    return new ServerConfig(
        offer.name(),
        new UpstreamSpec.Published(offer),
        List.of(),
        List.of(),
        new OriginAllowlist(List.of(offer.origin())).plus(offer.origins()),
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
    GatewayConfig now = config.get();
    return Stream.concat(
            now.servers().stream(),
            publications.offers(caller.principal()).stream()
                .filter(offer -> now.server(offer.name()) == null)
                .map(ServerRegistry::published))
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

  public ServerStatus status(ServerConfig server) {
    return conditions.status(server);
  }

  /** Returns what may be secret in a server's entry of the config. */
  public SecretRedactor secrets(ServerConfig server) {
    return server.spec() instanceof UpstreamSpec.Published
        ? SecretRedactor.NONE
        : secrets.computeIfAbsent(server, key -> SecretDetector.of(key, environment));
  }

  public ServerDirectory directory(Caller caller) {
    return new CallerDirectory(this, caller);
  }

  /** Returns a server, or throws why the caller cannot have it. */
  public ServerConfig permitted(String name, Caller caller) {
    ServerConfig server = find(name, caller.principal());
    if (server != null && allows(server, caller)) {
      return server;
    }
    String quoted = "\"" + LogText.sanitize(name) + "\"";
    // The same whether or not there is such a server.
    if (!caller.permissions().mayUse(ServerConfig.canonicalName(name))) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "The token does not allow the server " + quoted + ". Its \"servers\" must name it.");
    } else if (server == null) {
      throw new RpcException(
          RpcException.NOT_FOUND,
          "The gateway has no server named "
              + quoted
              + ". Check its config, or open the page that publishes it.");
    }
    String mend =
        server.spec() instanceof UpstreamSpec.Published
            ? "Its publisher must name that origin."
            : "Allow it in gateway.origins, and in the server's own origins if it has any.";
    String page =
        caller.origin() == null ? "This frame" : "The page at " + LogText.sanitize(caller.origin());
    throw new RpcException(
        RpcException.FORBIDDEN,
        "%s may not use the server %s here. %s".formatted(page, quoted, mend));
  }

  /** Tells whether a caller may go on with a server that it was given earlier. */
  public boolean stillPermits(ServerConfig server, Caller caller) {
    ServerConfig configured = config.get().server(server.name());
    return (server.spec() instanceof UpstreamSpec.Published
            ? configured == null
            : server.equals(configured))
        && allows(server, caller);
  }

  private boolean allows(ServerConfig server, Caller caller) {
    boolean named = caller.permissions().mayUse(server.name());
    if (server.spec() instanceof UpstreamSpec.Published published) {
      PublicationRegistry.Offer offer = published.offer();
      named =
          offer.principal().equals(caller.principal())
              ? named || caller.permissions().mayPublish(server.name())
              : named && offer.invites(caller.principal());
    }
    return named && caller.mayReach(server.name(), () -> origins(server));
  }

  /** Returns the pages that may use a server. */
  public OriginAllowlist origins(ServerConfig server) {
    OriginAllowlist allowed =
        server.spec() instanceof UpstreamSpec.Published
            ? config.get().allowedOrigins()
            : config.get().origins();
    return server.origins() == null ? allowed : allowed.narrowedBy(server.origins());
  }

  /** Throws why a caller may not publish under a name. */
  public void checkPublisher(Caller caller, String name) {
    if (caller.isFramePage()
        || (caller.origin() != null && !config.get().publishers().allows(caller.origin()))) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "This page may not publish. Allow its origin with --publisher or in gateway.publishers.");
    } else if (!PUBLISHED_NAME.matcher(name).matches() || name.contains("__")) {
      throw new RpcException(
          RpcException.INVALID_REQUEST,
          "A name has up to 64 letters, digits, spaces, dots, dashes and single underscores, and"
              + " begins with a letter or a digit.");
    } else if (!caller.permissions().mayPublish(name)) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "The token does not allow publishing under this name. Its \"publish\" must name it.");
    } else if (config.get().server(name) != null) {
      throw new RpcException(
          RpcException.FORBIDDEN, "A configured server has this name. Choose another.");
    }
  }

  /** Makes what a page offers on {@code link} a server, or throws why it may not. */
  public void publish(Context context, Caller caller, PublicationRegistry.Offer offer, Link link) {
    checkPublisher(caller, offer.name());
    HealthTrackingLink pulse =
        new HealthTrackingLink(
            conditions,
            published(offer),
            new UpstreamLog(offer.name(), List.of()),
            () -> SecretRedactor.NONE);
    try {
      publications.publish(context, offer, pulse.on(link));
    } catch (RpcException refusal) {
      pulse.onNoLink(refusal);
      throw refusal;
    }
  }

  /**
   * Returns the server with a person's inputs filled in. Nothing starts until a session connects.
   */
  public Upstream server(ServerConfig server, Map<String, String> inputs, Caller caller) {
    IntConsumer sessions = change -> conditions.update(server, now -> now.sessions += change);
    if (server.spec() instanceof UpstreamSpec.Published published) {
      // Each tab names its own guests.
      return new Upstream(
          server.name(),
          ToolFilter.ALL,
          Upstream.Sharing.PUBLISHED,
          true,
          new DetectedProtocol(),
          sessions,
          publications.connector(published.offer(), tab -> allows(published(tab), caller)));
    }
    // One principal's crashes must not keep another from its own process.
    UpstreamConnector.Target target =
        new UpstreamConnector.Target(server, inputs, server.shared() ? "" : caller.principal());
    Upstream.Connector own = (context, tenant) -> links.connect(target, context, tenant);
    return new Upstream(
        server.name(),
        server.tools(),
        server.shared() ? Upstream.Sharing.SHARED : Upstream.Sharing.OWN,
        !inputs.isEmpty() || server.origins() != null || config.get().auth().needsToken(),
        // An input may choose among servers of different eras.
        inputs.isEmpty()
            ? eras.computeIfAbsent(server, key -> new DetectedProtocol())
            : new DetectedProtocol(),
        sessions,
        server.shared() ? shared.share(target, server.name(), own) : own);
  }

  /** Ends what runs for the servers that a new config has changed, and tells the catalogs. */
  public void applyChange(GatewayConfig before) {
    GatewayConfig now = config.get();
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
