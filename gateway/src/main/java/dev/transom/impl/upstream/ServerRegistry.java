package dev.transom.impl.upstream;

import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.PublicationReplicator;
import dev.transom.impl.cluster.Replicator;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The servers that exist now: those of the config, and those that pages publish. For any thread.
 */
public final class ServerRegistry {
  final PublicationRegistry publications;
  final ServerHealthRegistry health;
  final ConfigWarnings warnings = new ConfigWarnings();

  private final Supplier<GatewayConfig> config;
  private final Map<String, String> environment;
  private final ConcurrentMap<ServerConfig, SecretRedactor> redactors = new ConcurrentHashMap<>();
  private final Set<Consumer<Change>> changeListeners = ConcurrentHashMap.newKeySet();
  private final Set<Runnable> statusListeners = ConcurrentHashMap.newKeySet();

  /** A server that may have come, gone or changed. One of the config has no offer. */
  record Change(String name, PublicationRegistry.@Nullable Offer offer) {}

  /** {@code config} gives the current config. */
  public ServerRegistry(Supplier<GatewayConfig> config, Map<String, String> environment) {
    this.config = config;
    this.environment = environment;
    this.publications =
        new PublicationRegistry(
            () -> config.get().limits(), offer -> announce(new Change(offer.name(), offer)));
    this.health = new ServerHealthRegistry(config, () -> statusListeners.forEach(Runnable::run));
  }

  /** Begins to share the publications with the other nodes. Before the join. */
  public PublicationReplicator replicate(Cluster cluster) {
    PublicationReplicator replicator =
        new PublicationReplicator(
            cluster,
            publications,
            (offer, change) -> health.update(published(offer), now -> now.running += change));
    publications.setListener(replicator);
    cluster.addReplicator(Replicator.Subject.PUBLICATIONS, replicator);
    return replicator;
  }

  /** Returns a configured server, or one that a page publishes for this principal now. */
  public @Nullable ServerConfig find(String written, String principal) {
    String name = ServerConfig.canonicalName(written);
    ServerConfig configured = config.get().server(name);
    PublicationRegistry.Offer offer =
        configured == null ? publications.find(name, principal) : null;
    return offer == null ? configured : published(offer);
  }

  /** Returns the configured servers, then those that are published for this principal. */
  Stream<ServerConfig> all(String principal) {
    GatewayConfig now = config.get();
    return Stream.concat(
        now.servers().stream(),
        publications.offers(principal).stream()
            .filter(offer -> now.server(offer.name()) == null)
            .map(ServerRegistry::published));
  }

  static ServerConfig published(PublicationRegistry.Offer offer) {
    OriginAllowlist origins = new OriginAllowlist(List.of(offer.origin())).plus(offer.origins());
    return ServerConfig.of(offer.name(), new UpstreamSpec.Published(offer), origins);
  }

  public List<ServerConfig> configured() {
    return config.get().servers();
  }

  public boolean isConfigured(String name) {
    return config.get().server(name) != null;
  }

  /** Tells whether a page publishes this name for any principal. */
  public boolean isPublished(String written) {
    return publications.hasName(ServerConfig.canonicalName(written));
  }

  /**
   * Makes what a page offers on {@code link} a server, or throws if another origin has the name.
   */
  public void publish(Context context, PublicationRegistry.Offer offer, Link link) {
    HealthTrackingLink tracker =
        new HealthTrackingLink(
            health,
            published(offer),
            new UpstreamLog(offer.name(), List.of()),
            () -> SecretRedactor.NONE);
    try {
      publications.publish(context, offer, tracker.wrap(link));
    } catch (RpcException refusal) {
      tracker.onConnectFailed(refusal);
      throw refusal;
    }
  }

  public ConfigWarnings warnings() {
    return warnings;
  }

  public ServerStatus status(ServerConfig server) {
    return health.status(server);
  }

  /** Returns the redactor for what may be secret in a server's entry of the config. */
  public SecretRedactor redactor(ServerConfig server) {
    return server.spec() instanceof UpstreamSpec.Published
        ? SecretRedactor.NONE
        : redactors.computeIfAbsent(server, key -> SecretDetector.redactorFor(key, environment));
  }

  /** Tells {@code listener} of each change, on any thread. Returns what stops that. */
  Runnable watch(Consumer<Change> listener) {
    changeListeners.add(listener);
    return () -> changeListeners.remove(listener);
  }

  /** Like {@link #watch}, and also whenever the status of a server may have changed. */
  public Runnable watchStatus(Runnable listener) {
    statusListeners.add(listener);
    return () -> statusListeners.remove(listener);
  }

  /** Forgets the servers that a new config does not have, and tells the listeners. */
  public void onConfigChange(GatewayConfig before) {
    redactors.keySet().retainAll(configured());
    health.forgetOutdated();
    warnings.retain(configured());
    Stream.concat(before.servers().stream(), configured().stream())
        .map(ServerConfig::name)
        .distinct()
        .forEach(name -> announce(new Change(name, null)));
  }

  private void announce(Change change) {
    changeListeners.forEach(listener -> listener.accept(change));
    statusListeners.forEach(Runnable::run);
  }
}
