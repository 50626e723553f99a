package dev.transom.impl.server;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.PublicationReplicator;
import dev.transom.impl.cluster.RateLimitReplicator;
import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.config.Quotas;
import dev.transom.impl.credential.CredentialStore;
import dev.transom.impl.credential.Sealer;
import dev.transom.impl.credential.SignInLinks;
import dev.transom.impl.endpoint.credentials.CredentialRoutes;
import dev.transom.impl.endpoint.credentials.CredentialsEndpoint;
import dev.transom.impl.endpoint.http.McpEndpoint;
import dev.transom.impl.endpoint.http.ProtectedResourceMetadata;
import dev.transom.impl.endpoint.metrics.MetricsEndpoint;
import dev.transom.impl.endpoint.sockjs.BusConnection;
import dev.transom.impl.endpoint.sockjs.BusEndpoint;
import dev.transom.impl.endpoint.sockjs.SetupLookup;
import dev.transom.impl.limit.ConcurrencyLimiter;
import dev.transom.impl.limit.RateLimiter;
import dev.transom.impl.oauth.OAuthClient;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.pipeline.ClientSessions;
import dev.transom.impl.pipeline.DrainInterceptor;
import dev.transom.impl.pipeline.Pipeline;
import dev.transom.impl.setup.GrantCodec;
import dev.transom.impl.setup.KeyFile;
import dev.transom.impl.signin.CredentialReports;
import dev.transom.impl.signin.SignInFlow;
import dev.transom.impl.store.Database;
import dev.transom.impl.telemetry.AuditLog;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CredentialAudit;
import dev.transom.impl.telemetry.ServerLabelResolver;
import dev.transom.impl.telemetry.feed.WatchFeeds;
import dev.transom.impl.telemetry.metrics.PrometheusExporter;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.http.client.OutboundClient;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.upstream.ServerAuthorizer;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.UpstreamFactory;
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
import java.util.function.UnaryOperator;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running gateway. It creates and wires the parts, and starts, reconfigures and stops them. */
public final class Gateway {
  private static final Logger LOG = LoggerFactory.getLogger(Gateway.class);
  private static final long POLL_MILLIS = 20;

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
  private final DrainInterceptor drain = new DrainInterceptor();
  private final List<HttpServerVerticle> verticles = new CopyOnWriteArrayList<>();
  private final Cluster cluster;
  private final Database database;
  private final Sealer sealer;
  private final CredentialStore credentials;
  private final OAuthClient oauth;
  private final SignInLinks links = new SignInLinks(() -> requireNonNullElse(auth().url(), url()));
  private final ServerRegistry servers;
  private final ServerAuthorizer authorizer;
  private final UpstreamFactory upstreams;
  private final CallRecorder recorder;
  private final AdmissionControl admission;
  private final ClientSessions sessions;
  private final ReturningPages pages;
  private final GatewayRouter routes;
  private volatile GatewayConfig config;
  private volatile @Nullable SecretKey key;
  private String deployment = "";

  private Gateway(
      Vertx vertx,
      GatewayConfig config,
      String host,
      Map<String, String> environment,
      @Nullable Supplier<StartOptions> options) {
    this.vertx = vertx;
    this.config = config;
    this.host = host;
    this.address = resolve(host);
    this.home = KeyFile.home(environment);
    prepare(config);

    this.cluster = new Cluster(config.cluster() != null, this::limits);
    this.database = Database.open(config.database(), () -> home);
    this.sealer = new Sealer(vertx, this::loadKey);
    this.credentials = new CredentialStore(database, sealer, this::config);
    var outbound = new OutboundClient(vertx, environment);
    this.oauth = new OAuthClient(vertx, outbound, credentials, sealer);
    this.servers = new ServerRegistry(this::config, environment);
    this.authorizer = new ServerAuthorizer(this::config, servers);
    this.upstreams =
        new UpstreamFactory(
            vertx,
            this::config,
            environment,
            servers,
            authorizer,
            database,
            outbound,
            credentials,
            oauth);
    this.recorder =
        new CallRecorder(
            audit, new ServerLabelResolver(servers::isConfigured, upstreams::directory));
    authorizer.warnOfUnreachableServers();

    RateLimiter rateLimiter = new RateLimiter(this::quotas);
    var connectionLimiter = new ConcurrencyLimiter("connections", () -> quotas().connections());
    var sessionLimiter = new ConcurrencyLimiter("sessions", () -> quotas().sessions());
    var publicationLimiter = new ConcurrencyLimiter("publications", () -> quotas().publications());
    if (cluster.isEnabled()) {
      RateLimitReplicator.share(rateLimiter, cluster);
      credentials.shareWith(cluster);
    }

    Pipeline pipeline =
        new Pipeline(
            recorder, drain, rateLimiter, authorizer, links, servers.warnings(), this::limits);
    this.admission =
        new AdmissionControl(recorder, drain, rateLimiter, connectionLimiter, publicationLimiter);
    this.sessions =
        new ClientSessions(pipeline, authorizer, upstreams, sessionLimiter, this::limits);
    var sources =
        new PrometheusExporter.Sources(
            recorder,
            servers,
            cluster,
            connectionLimiter,
            sessionLimiter,
            publicationLimiter,
            () -> MemoryReservation.total(vertx));
    this.pages = new ReturningPages(vertx, this::config, publicationLimiter::count);
    this.routes =
        routes(
            new Authenticator(vertx, environment, this::auth, rateLimiter::acquire),
            () -> PrometheusExporter.scrape(sources),
            options);
  }

  private GatewayRouter routes(
      Authenticator authenticator,
      Supplier<String> scrape,
      @Nullable Supplier<StartOptions> options) {
    var validator =
        new HostOriginValidator(
            this::auth, () -> config().allowedOrigins(), host, address.isLoopbackAddress());
    var metadata = new ProtectedResourceMetadata(this::auth, validator);
    var grants = new GrantCodec(() -> requireNonNull(key), Clock.systemUTC());
    var setups =
        new SetupLookup(grants, credentials, oauth::isKnownToNeedSignIn, oauth::needsSignIn, links);
    var feeds = new WatchFeeds(this::config, servers, authorizer, recorder);
    var connections =
        new BusConnection.Factory(sessions, admission, authorizer, servers, setups, feeds);
    var signIn =
        new CredentialRoutes(
            new SignInFlow(
                this::config, authorizer, credentials, oauth, new CredentialAudit(audit)),
            new CredentialReports(authorizer, credentials, oauth, links));
    return new GatewayRouter(
        new HostOriginHandler(validator, admission),
        new McpEndpoint(authenticator, authorizer, admission, sessions, metadata, cluster),
        new BusEndpoint(this::config, authenticator, validator, cluster, connections),
        new MetricsEndpoint(authenticator, admission, scrape),
        new CredentialsEndpoint(authenticator, validator, admission, this::limits, signIn),
        options == null
            ? null
            : new AttachEndpoint(authenticator, admission, authorizer, pages, options),
        metadata,
        new StaticPages(this::config, servers, authorizer, validator, authenticator),
        drain,
        cluster);
  }

  /**
   * Starts listening. Blocks, and throws a {@link ConfigException} if it cannot.
   *
   * @param port 0 for any free one
   */
  public static Gateway start(
      Vertx vertx, GatewayConfig config, String host, int port, Map<String, String> environment) {
    return start(vertx, config, host, port, environment, null);
  }

  /** Starts a gateway that {@code transom stdio} can attach to if it has the same options. */
  public static Gateway start(
      Vertx vertx,
      GatewayConfig config,
      String host,
      int port,
      Map<String, String> environment,
      @Nullable Supplier<StartOptions> options) {
    Gateway gateway = new Gateway(vertx, config, host, environment, options);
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

  /** Returns the gateway's key, and creates its file if it needs one. Blocks. */
  private SecretKey loadKey() {
    SecretKey loaded = key;
    return loaded != null ? loaded : KeyFile.load(home);
  }

  private void listen(int port) {
    PemKeyCertOptions certificate = certificate(config);
    SocketAddress listening =
        port == 0
            ? SocketAddress.sharedRandomPort(1, address.getHostAddress())
            : SocketAddress.inetSocketAddress(port, address.getHostAddress());
    PublicationReplicator publications = cluster.isEnabled() ? servers.replicate(cluster) : null;
    Supplier<HttpServerVerticle> verticle =
        () -> {
          var connections = new HttpConnectionTracker(vertx, admission, this::limits);
          var created = new HttpServerVerticle(routes, connections, this::limits, publications);
          verticles.add(created);
          return created;
        };
    deployment =
        vertx.deployVerticle(verticle, new DeploymentOptions().setInstances(EVENT_LOOPS)).await();
    // No client comes before the node knows what the others have.
    ClusterConfig members = config.cluster();
    if (members != null) {
      cluster.join(vertx, members, requireNonNull(config.secret()));
    }
    pages.onListening();
    Future.all(verticles.stream().map(one -> one.listen(listening, certificate)).toList())
        .recover(cause -> cluster.leave().transform(left -> explain(cause, port)))
        .await();
  }

  private <T> Future<T> explain(Throwable cause, int port) {
    return Future.failedFuture(
        cause instanceof IOException ? new CannotListenException(host, port, cause) : cause);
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
    return (config.tls() == null ? "http://" : "https://") + name + ":" + port();
  }

  public int port() {
    return verticles.get(0).port();
  }

  private Limits limits() {
    return config.limits();
  }

  private Quotas quotas() {
    return config.quotas();
  }

  private AuthConfig auth() {
    return config.auth();
  }

  public ServerRegistry servers() {
    return servers;
  }

  /** Returns where a client in this process opens its session. */
  public ClientSessions sessions() {
    return sessions;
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
    } else if (!Objects.equals(next.database(), before.database())) {
      throw new ConfigException("To change gateway.database takes a restart.");
    } else if (before.auth().needsToken() && !next.auth().needsToken() && !next.auth().open()) {
      // An editor's half-saved file must not open the gateway.
      throw new ConfigException(
          "To do without authentication takes a restart, or \"auth\": \"none\".");
    }
    prepare(next);
    PemKeyCertOptions certificate = certificate(next);
    config = next;
    authorizer.warnOfUnreachableServers();
    upstreams.onConfigChange();
    servers.onConfigChange(before);
    Future.all(verticles.stream().map(one -> one.revalidate(certificate)).toList()).await();
  }

  /** Applies a change to the current config, with no other change in between. */
  public synchronized void update(UnaryOperator<GatewayConfig> change) {
    apply(change.apply(config));
  }

  /**
   * Completes when there has been no caller for so long, and none can attach any more. A caller is
   * an attached {@code transom stdio}, an open MCP request or stream, or a socket with a session.
   */
  public Future<Void> whenIdle(Duration limit) {
    Supplier<Future<Boolean>> hadCaller =
        () ->
            Future.all(verticles.stream().map(HttpServerVerticle::pollCallers).toList())
                .map(all -> all.list().contains(true));
    return new IdleWatch(vertx, limit, hadCaller, requireNonNull(routes.attach())::closeIfUnused)
        .start();
  }

  /**
   * Refuses new calls, and completes when those in flight are answered or {@code drainSeconds} have
   * passed. A node that has another to take its place first gives the load balancer as long to
   * notice, and refuses no call meanwhile.
   */
  public Future<?> drain() {
    if (cluster.successor() == null) {
      return finishCalls();
    }
    Duration notice = config.quotas().drain();
    LOG.info("Stopping. For {}, new sessions go to the other nodes.", Limits.seconds(notice));
    cluster.beginLeaving();
    return vertx
        .timer(Math.max(1, notice.toMillis()))
        .compose(
            v -> {
              verticles.forEach(HttpServerVerticle::stopListening);
              return vertx.timer(LINGER_MILLIS);
            })
        .compose(v -> finishCalls().mapEmpty());
  }

  private long openCalls() {
    return recorder.openCalls() + routes.mcp().forwardedCalls();
  }

  private Future<?> finishCalls() {
    AttachEndpoint attach = routes.attach();
    if (attach != null) {
      attach.close();
    }
    drain.beginDraining();
    long open = openCalls();
    if (open == 0) {
      return Future.succeededFuture();
    }
    Duration limit = config.quotas().drain();
    LOG.info("Stopping. The calls in flight ({}) have {} to finish.", open, Limits.seconds(limit));
    return answered(System.nanoTime() + limit.toNanos());
  }

  private Future<?> answered(long deadline) {
    if (openCalls() == 0) {
      return vertx.timer(LINGER_MILLIS);
    }
    return deadline - System.nanoTime() <= 0
        ? Future.succeededFuture()
        : vertx.timer(POLL_MILLIS).compose(v -> answered(deadline).mapEmpty());
  }

  /** Fails the calls in flight, closes the sockets and ends all processes. */
  public Future<?> stop() {
    drain.beginDraining();
    return Future.join(
            upstreams.stop(),
            credentials.close(),
            vertx.undeploy(deployment).eventually(cluster::leave))
        .eventually(() -> Future.fromCompletionStage(database.close()))
        .eventually(audit::flush);
  }
}
