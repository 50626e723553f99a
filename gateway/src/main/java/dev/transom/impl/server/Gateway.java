package dev.transom.impl.server;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.setup.GrantCodec;
import dev.transom.impl.setup.KeyFile;
import dev.transom.impl.telemetry.AuditLog;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A running gateway: one {@link HttpServerVerticle} for each event loop, in front of the configured
 * servers.
 */
public final class Gateway {
  private static final Logger LOG = LoggerFactory.getLogger(Gateway.class);
  private static final long LOOK_MILLIS = 20;

  /** For the last answers to reach clients that must ask for them. */
  private static final long LINGER_MILLIS = 250;

  /**
   * Half the cores are left to the servers. A call whose connection is on another event loop than
   * its session costs half as much again, so more loops than are needed are no gain.
   */
  public static final int EVENT_LOOPS = Math.max(1, Runtime.getRuntime().availableProcessors() / 2);

  private final Vertx vertx;
  private final String host;
  private final InetAddress address;
  private final Path home;
  private final AuditLog audit = new AuditLog(() -> config().audit());
  private final List<HttpServerVerticle> edges = new CopyOnWriteArrayList<>();
  private final Services services;
  private final HttpServerVerticle.Shared shared;
  private volatile GatewayConfig config;
  private volatile @Nullable SecretKey key;
  private String deployment = "";

  private Gateway(Vertx vertx, GatewayConfig config, String host, Map<String, String> environment) {
    this.vertx = vertx;
    this.config = config;
    this.host = host;
    this.address = resolve(host);
    this.home = KeyFile.home(environment);
    prepare(config);
    ServerRegistry servers = new ServerRegistry(vertx, this::config, environment);
    this.services =
        new Services(
            vertx,
            this::config,
            new HostOriginValidator(
                () -> config().auth(),
                () -> config().allowedOrigins(),
                host,
                address.isLoopbackAddress()),
            servers,
            new GrantCodec(() -> requireNonNull(key), Clock.systemUTC()),
            new CallRecorder(audit, servers),
            new Cluster(config.cluster() != null, () -> config().limits()));
    this.shared = new HttpServerVerticle.Shared(services);
  }

  /**
   * Starts listening. Blocks, and throws a {@link ConfigException} if it cannot.
   *
   * @param port 0 for any free one
   */
  public static Gateway start(
      Vertx vertx, GatewayConfig config, String host, int port, Map<String, String> environment) {
    Gateway gateway = new Gateway(vertx, config, host, environment);
    gateway.listen(port);
    return gateway;
  }

  /**
   * Throws if the gateway cannot run with a config. One whose servers need no setup leaves nothing
   * on the disk.
   */
  private void prepare(GatewayConfig wanted) {
    if (!address.isLoopbackAddress() && !wanted.auth().open() && !wanted.auth().needsToken()) {
      throw new ConfigException(
          "Listening on "
              + host
              + " would let anyone who can reach it use every server. Leave out --host, add"
              + " gateway.tokens or gateway.issuer to the config, or say so there: \"gateway\": {"
              + " \"auth\": \"none\" }.");
    }
    MasterSecret secret = wanted.secret();
    if (key == null && secret != null) {
      if (secret.isShort()) {
        LOG.warn("gateway.secret is short enough to guess. Make one with: openssl rand -base64 32");
      }
      key = secret.keyFor("grants");
    } else if (key == null
        && wanted.servers().stream().anyMatch(server -> !server.inputs().isEmpty())) {
      key = KeyFile.load(home);
    }
  }

  private void listen(int port) {
    PemKeyCertOptions certificate = certificate(config);
    SocketAddress listening =
        port == 0
            ? SocketAddress.sharedRandomPort(1, address.getHostAddress())
            : SocketAddress.inetSocketAddress(port, address.getHostAddress());
    Supplier<HttpServerVerticle> edge =
        () -> {
          HttpServerVerticle made = new HttpServerVerticle(listening, certificate, shared);
          edges.add(made);
          return made;
        };
    deployment =
        vertx.deployVerticle(edge, new DeploymentOptions().setInstances(EVENT_LOOPS)).await();
    // No client comes before the node knows what the others have.
    ClusterConfig cluster = config.cluster();
    if (cluster != null) {
      services.cluster.join(vertx, cluster, requireNonNull(config.secret()));
    }
    Future.all(edges.stream().map(HttpServerVerticle::listen).toList())
        .recover(
            cause ->
                services
                    .cluster
                    .leave()
                    .transform(
                        left ->
                            Future.failedFuture(
                                cause instanceof IOException
                                    ? new CannotListenException(host, port, cause)
                                    : cause)))
        .await();
  }

  private @Nullable PemKeyCertOptions certificate(GatewayConfig wanted) {
    return wanted.tls() == null ? null : wanted.tls().load(vertx, "gateway.tls");
  }

  private static InetAddress resolve(String host) {
    try {
      return InetAddress.getByName(host);
    } catch (UnknownHostException e) {
      throw new ConfigException(
          "The host \"" + host + "\" is unknown. Give --host an address of this machine.");
    }
  }

  public GatewayConfig config() {
    return config;
  }

  public String url() {
    String name =
        address.isAnyLocalAddress()
            ? "127.0.0.1"
            : host.contains(":") && !host.startsWith("[") ? "[" + host + "]" : host;
    return (config.tls() == null ? "http://" : "https://") + name + ":" + edges.get(0).port();
  }

  public ServerRegistry servers() {
    return services.servers;
  }

  /**
   * Goes on with another config, and ends only what that changes or forbids. Blocks, and throws a
   * {@link ConfigException}, having changed nothing, if it cannot.
   */
  public synchronized void apply(GatewayConfig next) {
    GatewayConfig before = config;
    if ((next.tls() == null) != (before.tls() == null)) {
      throw new ConfigException("To turn gateway.tls on or off takes a restart.");
    } else if (!Objects.equals(next.secret(), before.secret())
        || !Objects.equals(next.cluster(), before.cluster())) {
      throw new ConfigException("To change gateway.secret or gateway.cluster takes a restart.");
    } else if (before.auth().needsToken() && !next.auth().needsToken() && !next.auth().open()) {
      // An editor's half-saved file must not open the gateway.
      throw new ConfigException(
          "To do without authentication takes a restart, or \"auth\": \"none\".");
    }
    prepare(next);
    PemKeyCertOptions certificate = certificate(next);
    config = next;
    services.servers.applyChange(before);
    Future.all(edges.stream().map(edge -> edge.review(certificate)).toList()).await();
  }

  /**
   * Refuses new calls, and completes when those in flight are answered or {@code drainSeconds} have
   * passed. A node that has another to take its place first gives the load balancer as long to
   * notice, and refuses no call meanwhile.
   */
  public Future<?> drain() {
    if (services.cluster.successor() == null) {
      return finishCalls();
    }
    Duration notice = config.quotas().drain();
    LOG.info("Stopping. For {}, new sessions go to the other nodes.", Limits.seconds(notice));
    services.cluster.beginLeaving();
    return vertx
        .timer(Math.max(1, notice.toMillis()))
        .compose(
            v -> {
              edges.forEach(HttpServerVerticle::stopListening);
              return vertx.timer(LINGER_MILLIS);
            })
        .compose(v -> finishCalls().mapEmpty());
  }

  private long openCalls() {
    return services.traffic.openCalls() + shared.mcp().forwardedCalls();
  }

  private Future<?> finishCalls() {
    services.beginDraining();
    long open = openCalls();
    if (open == 0) {
      return Future.succeededFuture();
    }
    Duration most = config.quotas().drain();
    LOG.info("Stopping. The calls in flight ({}) have {} to finish.", open, Limits.seconds(most));
    return answered(System.nanoTime() + most.toNanos());
  }

  private Future<?> answered(long deadline) {
    if (openCalls() == 0) {
      return vertx.timer(LINGER_MILLIS);
    }
    return deadline - System.nanoTime() <= 0
        ? Future.succeededFuture()
        : vertx.timer(LOOK_MILLIS).compose(v -> answered(deadline).mapEmpty());
  }

  /** Fails the calls in flight, closes the sockets and ends all processes. */
  public Future<?> stop() {
    services.beginDraining();
    return Future.join(
            services.servers.stop(), vertx.undeploy(deployment).eventually(services.cluster::leave))
        .eventually(audit::flush);
  }
}
