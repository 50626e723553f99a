package dev.transom.gateway.servers;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Tenant;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.bridge.shared.Publications;
import dev.transom.bridge.shared.SharedServers;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.stdio.Command;
import dev.transom.transports.stdio.ProcessLink;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opens the configured servers for sessions on any event loop, and ends all that it opened. */
public final class Servers {
  private static final Logger LOG = LoggerFactory.getLogger(Servers.class);

  /** What a process inherits. The rest of the gateway's environment may hold others' secrets. */
  private static final Pattern INHERITED =
      Pattern.compile(
          "HOME|LOGNAME|PATH|SHELL|TERM|USER|LANG|LANGUAGE|LC_\\w+|TZ|TMPDIR|JAVA_HOME"
              + "|(HTTPS?|NO|ALL)_PROXY|NODE_EXTRA_CA_CERTS|SSL_CERT_(FILE|DIR)"
              + "|(LOCAL)?APPDATA|COMSPEC|HOME(DRIVE|PATH)|PATHEXT|PROGRAMFILES|SYSTEM(DRIVE|ROOT)|TEMP|USER(NAME|PROFILE)",
          Pattern.CASE_INSENSITIVE);

  private static final Pattern PUBLISHED_NAME =
      Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N} ._-]{0,63}");

  private final Vertx vertx;
  private final Publications publications;
  private final Config config;
  private final Map<String, ServerConfig> byName = new LinkedHashMap<>();
  private final Map<String, String> inherited = new HashMap<>();
  private final ProcessSlots slots;
  private final SharedServers shared;
  private final HttpClient http;
  private final ConcurrentMap<Tenant, Future<Void>> open = new ConcurrentHashMap<>();
  private volatile boolean stopping;

  public Servers(Vertx vertx, Config config, Map<String, String> environment) {
    this.vertx = vertx;
    this.publications = new Publications(config.limits());
    this.config = config;
    this.slots = new ProcessSlots(config.limits().processes());
    this.shared = new SharedServers(config.limits());
    this.http = HttpLink.newClient(vertx);
    config.servers().forEach(server -> byName.put(server.name(), server));
    environment.forEach(
        (name, value) -> {
          if (INHERITED.matcher(name).matches()) {
            inherited.put(name.equalsIgnoreCase("PATH") ? "PATH" : name, value);
          }
        });
    for (ServerConfig server : config.servers()) {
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

  /** Returns a configured server, or one that a page publishes now. */
  public @Nullable ServerConfig find(String written) {
    String name = ServerConfig.canonicalName(written);
    Publications.Offer offer = byName.containsKey(name) ? null : publications.find(name);
    if (offer == null) {
      return byName.get(name);
    }

    return new ServerConfig(
        name,
        new Launch.Published(offer),
        List.of(),
        List.of(),
        users(offer),
        ToolFilter.ALL,
        false);
  }

  private static Origins users(Publications.Offer offer) {
    return new Origins(List.of(offer.origin())).plus(offer.guests());
  }

  /** Returns a server, or throws why the caller cannot have it. */
  public ServerConfig permitted(String name, Caller caller) {
    ServerConfig server = find(name);
    if (server == null) {
      throw new Failure(
          Failure.NOT_FOUND,
          "The gateway has no server named \""
              + ServerLog.plain(name)
              + "\". Check its config, or open the page that publishes it.");
    } else if (!caller.mayUse(server.name(), origins(server))) {
      String mend =
          server.launch() instanceof Launch.Published
              ? "Its publisher must name that origin."
              : "Allow it in gateway.origins, and in the server's own origins if it has any.";
      String page =
          caller.origin() == null
              ? "This frame"
              : "The page at " + ServerLog.plain(caller.origin());
      throw new Failure(
          Failure.FORBIDDEN,
          "%s may not use the server \"%s\" here. %s".formatted(page, server.name(), mend));
    }
    return server;
  }

  /** Returns the pages that may use a server. */
  public Origins origins(ServerConfig server) {
    Origins allowed =
        server.launch() instanceof Launch.Published ? config.pages() : config.origins();
    return server.origins() == null ? allowed : allowed.narrowedBy(server.origins());
  }

  /** Makes what a page offers on {@code link} a server, or throws why it may not. */
  public void publish(Context context, Caller caller, Publications.Offer offer, Link link) {
    if (caller.isFramePage()
        || (caller.origin() != null && !config.publishers().allows(caller.origin()))) {
      throw new Failure(
          Failure.FORBIDDEN,
          "This page may not publish. Allow its origin with --publisher or in gateway.publishers.");
    } else if (!PUBLISHED_NAME.matcher(offer.name()).matches() || offer.name().contains("__")) {
      throw new Failure(
          Failure.INVALID_REQUEST,
          "A name has up to 64 letters, digits, spaces, dots, dashes and single underscores, and"
              + " begins with a letter or a digit.");
    } else if (byName.containsKey(offer.name())) {
      throw new Failure(Failure.FORBIDDEN, "A configured server has this name. Choose another.");
    }
    publications.publish(context, offer, link);
  }

  /**
   * Returns the server with a person's inputs filled in. Nothing starts until a session connects.
   */
  public Server server(ServerConfig server, Map<String, String> inputs, Caller caller) {
    if (server.launch() instanceof Launch.Published published) {
      // Each tab names its own guests.
      return new Server(
          server.name(),
          ToolFilter.ALL,
          true,
          publications.connector(
              published.offer(), tab -> caller.mayUse(server.name(), users(tab))));
    }
    Server.Connector own = (context, tenant) -> connect(server, inputs, context, tenant);
    return new Server(
        server.name(),
        server.tools(),
        false,
        server.shared() ? shared.share(List.of(server.name(), inputs), server.name(), own) : own);
  }

  private Future<Link> connect(
      ServerConfig server, Map<String, String> inputs, Context context, Tenant tenant) {
    ServerLog log =
        new ServerLog(
            server.name(),
            Stream.concat(server.secrets().stream(), inputs.values().stream()).toList());
    if (server.launch() instanceof Launch.BuiltIn builtIn) {
      return builtIn.connector().connect(context, tenant);

    } else if (server.launch() instanceof Launch.Unsupported unsupported) {
      return Future.failedFuture(log.failure(Failure.BAD_GATEWAY, unsupported.why()));
    }
    Promise<Void> gone = Promise.promise();
    open.put(tenant, gone.future().andThen(done -> open.remove(tenant)));
    // Read after the entry is made: either stop() sees the entry, or this sees the flag.
    Future<Link> link =
        stopping
            ? Future.failedFuture(stopping())
            : start(server.launch(), inputs, context, tenant, log, gone);
    return link.onFailure(cause -> gone.tryComplete());
  }

  private Future<Link> start(
      Launch launch,
      Map<String, String> inputs,
      Context context,
      Tenant tenant,
      ServerLog log,
      Promise<Void> gone) {
    if (launch instanceof Launch.Remote remote) {
      HttpLink link = new HttpLink(vertx, http, remote.endpoint(inputs), config.limits(), log);
      link.gone().onComplete(gone);
      return Future.succeededFuture(link);
    }
    Command command = ((Launch.Stdio) launch).command(inherited, inputs);
    gone.future().onComplete(done -> slots.release(tenant));
    return Future.fromCompletionStage(slots.acquire(tenant), context)
        .compose(granted -> ProcessLink.start(context, command, config.limits(), log))
        .map(
            link -> {
              link.ending().onComplete(begun -> slots.ending(tenant));
              link.gone().onComplete(gone);
              return link;
            });
  }

  /** Completes when every process has ended and every remote session has been closed. */
  public Future<?> stop() {
    stopping = true;
    open.keySet().forEach(tenant -> tenant.evict(stopping()));
    return Future.join(List.copyOf(open.values()));
  }
}
