package dev.transom.gateway.web;

import static java.util.Objects.requireNonNull;

import dev.transom.gateway.access.Guard;
import dev.transom.gateway.access.RateLimits;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.ConfigException;
import dev.transom.gateway.http.McpEndpoint;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.gateway.setup.Grants;
import dev.transom.gateway.setup.KeyFile;
import dev.transom.transports.sockjs.SockJsEndpoint;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Clock;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import javax.crypto.SecretKey;

/** A running gateway: one {@link Edge} for each core, in front of the configured servers. */
public final class Gateway {
  private final Vertx vertx;
  private final Servers servers;
  private final String deployment;
  private final String url;

  private Gateway(Vertx vertx, Servers servers, String deployment, String url) {
    this.vertx = vertx;
    this.servers = servers;
    this.deployment = deployment;
    this.url = url;
  }

  /**
   * Starts listening. Blocks, and throws a {@link ConfigException} if it cannot.
   *
   * @param port 0 for any free one
   */
  public static Gateway start(
      Vertx vertx, Config config, String host, int port, Map<String, String> environment) {
    InetAddress address = resolve(host);
    if (!address.isLoopbackAddress() && !config.openToNetwork()) {
      throw new ConfigException(
          "Listening on "
              + host
              + " would let anyone who can reach it use every server. Leave out --host, or say so"
              + " in the config: \"gateway\": { \"auth\": \"none\" }.");
    }
    Servers servers = new Servers(vertx, config, environment);
    Services services =
        new Services(
            config.limits(), servers, new RateLimits(config.limits()), grants(config, environment));
    Guard guard = new Guard(config.pages(), host, address.isLoopbackAddress());
    SockJsEndpoint sockJs = new SockJsEndpoint(config.limits());
    SocketAddress listening =
        port == 0
            ? SocketAddress.sharedRandomPort(1, address.getHostAddress())
            : SocketAddress.inetSocketAddress(port, address.getHostAddress());
    McpEndpoint mcp = new McpEndpoint(services);
    AtomicInteger bound = new AtomicInteger();
    String deployment =
        vertx
            .deployVerticle(
                () -> new Edge(listening, guard, sockJs, mcp, services, bound::set),
                new DeploymentOptions().setInstances(Runtime.getRuntime().availableProcessors()))
            .recover(
                cause ->
                    Future.failedFuture(
                        cause instanceof IOException ? cannotListen(host, port, cause) : cause))
            .await();
    String name =
        address.isAnyLocalAddress()
            ? "127.0.0.1"
            : host.contains(":") && !host.startsWith("[") ? "[" + host + "]" : host;
    return new Gateway(vertx, servers, deployment, "http://" + name + ":" + bound.get());
  }

  private static InetAddress resolve(String host) {
    try {
      return InetAddress.getByName(host);
    } catch (UnknownHostException e) {
      throw new ConfigException(
          "The host \"" + host + "\" is unknown. Give --host an address of this machine.");
    }
  }

  private static ConfigException cannotListen(String host, int port, Throwable cause) {
    return new ConfigException(
        "Cannot listen on port %d of %s: %s. Choose another with --port."
            .formatted(port, host, cause.getMessage()));
  }

  /** A gateway whose servers need no setup leaves nothing on the disk. */
  private static Grants grants(Config config, Map<String, String> environment) {
    String home = environment.getOrDefault("TRANSOM_HOME", "");
    Path folder =
        home.isEmpty()
            ? Path.of(environment.getOrDefault("HOME", System.getProperty("user.home")), ".transom")
            : Path.of(home);
    SecretKey key =
        config.servers().stream().allMatch(server -> server.inputs().isEmpty())
            ? null
            : KeyFile.load(folder);
    return new Grants(() -> requireNonNull(key), Clock.systemUTC());
  }

  public String url() {
    return url;
  }

  public Servers servers() {
    return servers;
  }

  /** Fails the calls in flight, closes the sockets and ends all processes. */
  public Future<?> stop() {
    return Future.join(servers.stop(), vertx.undeploy(deployment));
  }
}
