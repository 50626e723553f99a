package dev.transom.gateway.servers;

import dev.transom.bridge.catalog.Directory;
import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.bridge.shared.Publications;
import dev.transom.bridge.shared.SharedServers;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The configured and the published servers, and who may use them. For any event loop. */
public final class Servers {
  private static final Logger LOG = LoggerFactory.getLogger(Servers.class);

  private static final Pattern PUBLISHED_NAME =
      Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N} ._-]{0,63}");

  private final Publications publications;
  private final Config config;
  private final Map<String, ServerConfig> byName = new LinkedHashMap<>();
  private final SharedServers shared;
  private final Links links;
  private final ConcurrentMap<String, Era> eras = new ConcurrentHashMap<>();

  public Servers(Vertx vertx, Config config, Map<String, String> environment) {
    this.publications = new Publications(config.limits());
    this.config = config;
    this.shared = new SharedServers(config.limits());
    this.links = new Links(vertx, config.limits(), environment);
    config.servers().forEach(server -> byName.put(server.name(), server));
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

  List<ServerConfig> all() {
    return Stream.concat(
            byName.values().stream(),
            publications.names().stream().flatMap(name -> Stream.ofNullable(find(name))))
        .toList();
  }

  Runnable watch(Consumer<String> watcher) {
    return publications.watch(watcher);
  }

  public Directory directory(Caller caller) {
    return new Reach(this, caller);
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
          Server.Sharing.PUBLISHED,
          true,
          new Era(),
          publications.connector(
              published.offer(), tab -> caller.mayUse(server.name(), users(tab))));
    }
    Server.Connector own = (context, tenant) -> links.connect(server, inputs, context, tenant);
    return new Server(
        server.name(),
        server.tools(),
        server.shared() ? Server.Sharing.SHARED : Server.Sharing.OWN,
        !inputs.isEmpty() || server.origins() != null,
        // An input may choose among servers of different eras.
        inputs.isEmpty() ? eras.computeIfAbsent(server.name(), name -> new Era()) : new Era(),
        server.shared() ? shared.share(List.of(server.name(), inputs), server.name(), own) : own);
  }

  /** Completes when every process has ended and every remote session has been closed. */
  public Future<?> stop() {
    return links.stop();
  }
}
