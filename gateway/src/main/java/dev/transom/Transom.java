package dev.transom;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.bridge.sdk.InProcessServerTransport;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.OptionalDependency;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.netty.NettyVersion;
import dev.transom.impl.transport.stdio.LocaleWorkaround;
import io.modelcontextprotocol.json.McpJsonDefaults;
import io.modelcontextprotocol.spec.McpClientTransport;
import io.modelcontextprotocol.spec.McpServerTransportProvider;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;

/**
 * A gateway in this process, for servers and clients of the MCP Java SDK.
 *
 * <p>It is safe for any thread, and never runs a program's code on its event loops. Its threads
 * keep the JVM alive until it is {@linkplain #close closed}.
 */
public final class Transom implements AutoCloseable {
  private final EmbeddedGateway gateway;

  private Transom(EmbeddedGateway gateway) {
    this.gateway = gateway;
  }

  /**
   * Begins a gateway that has no server and lets no page in.
   *
   * @throws IllegalStateException if the build has picked a Netty that is too old
   */
  public static Builder builder() {
    NettyVersion.check();
    return new Builder(GatewayConfig.EMPTY);
  }

  /**
   * Begins a gateway with the servers and settings of a config file, which is read at once.
   *
   * @throws IllegalArgumentException if the file cannot be read, has an error, or needs a library
   *     that the program has left out
   * @throws IllegalStateException if the build has picked a Netty that is too old
   */
  public static Builder builder(Path config) {
    NettyVersion.check();
    try {
      GatewayConfig read = ConfigReader.read(config, LocaleWorkaround.environment());
      OptionalDependency.check(read);
      return new Builder(read);
    } catch (ConfigException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** Returns what pages connect to, such as {@code http://127.0.0.1:7420}. */
  public String url() {
    return gateway.url();
  }

  /**
   * Returns a transport for one SDK client, to a published, configured or mounted server. It uses
   * no socket, and has the permissions of the local user. Its calls are recorded like any other,
   * and have no rate limit.
   *
   * <p>The name is looked up when the client initializes, which fails with error 404 while there is
   * no such server and may be tried again. If the session ends, by a crash or by idling, its calls
   * fail with the cause and the next one opens a new session. Closing the client ends it for good.
   *
   * @throws IllegalStateException if the gateway is closed
   */
  public McpClientTransport transport(String server) {
    return gateway.transport(requireNonNull(server, "server"));
  }

  /**
   * Blocks until there is a server of this name, which for a page's is when it has published it.
   *
   * @throws TimeoutException if there is none in time
   * @throws IllegalStateException if the gateway is closed, before or meanwhile
   */
  public void awaitServer(String server, Duration timeout)
      throws InterruptedException, TimeoutException {
    gateway.awaitServer(requireNonNull(server, "server"), requireNonNull(timeout, "timeout"));
  }

  /**
   * Fails the calls in flight, and blocks until the port is free and the servers' processes and the
   * event loops have ended. A mounted server loses its sessions. Closing again does nothing.
   */
  @Override
  public void close() {
    gateway.close();
  }

  /** The settings of a gateway that has yet to start. For one thread. */
  public static final class Builder {
    private final Map<String, InProcessServerTransport> mounted = new LinkedHashMap<>();
    private GatewayConfig config;
    private String host = "127.0.0.1";
    private int port = 7420;

    private Builder(GatewayConfig config) {
      this.config = config;
    }

    /**
     * Sets the address to listen on, by default {@code 127.0.0.1}. One beyond loopback must be
     * allowed by the config file: by its tokens, its issuer or its {@code gateway.auth}.
     */
    public Builder host(String host) {
      this.host = requireNonNull(host, "host");
      return this;
    }

    /**
     * Sets the port, by default 7420. With 0, {@link Transom#url} tells which free one was taken.
     *
     * @throws IllegalArgumentException if there is no such port
     */
    public Builder port(int port) {
      if (port < 0 || port > 0xFFFF) {
        throw new IllegalArgumentException(
            port + " is not a port. Give one up to 65535, or 0 for any free one.");
      }
      this.port = port;
      return this;
    }

    /**
     * Adds pages that may call servers, such as {@code https://app.example.com} or {@code
     * https://*.example.com}.
     *
     * @throws IllegalArgumentException if one is not an origin
     */
    public Builder origins(String... origins) {
      config = config.withOrigins(normalize(origins), List.of());
      return this;
    }

    /**
     * Adds pages that may publish servers, written as for {@link #origins}.
     *
     * @throws IllegalArgumentException if one is not an origin
     */
    public Builder publishers(String... origins) {
      config = config.withOrigins(List.of(), normalize(origins));
      return this;
    }

    private static List<String> normalize(String[] origins) {
      return Stream.of(origins).map(OriginAllowlist::normalize).toList();
    }

    /**
     * Adds a server of this name, and returns the transport to build it on before {@link #start}:
     * {@code McpServer.sync(builder.mount("clock")).build()}. Each client has a session of its own.
     *
     * @throws IllegalArgumentException if the name is blank or taken
     */
    public McpServerTransportProvider mount(String name) {
      InProcessServerTransport server =
          new InProcessServerTransport(name, McpJsonDefaults.getMapper(), config.limits());
      try {
        config = config.withServer(requireNonNull(name, "name"), new UpstreamSpec.BuiltIn(server));
      } catch (ConfigException e) {
        throw new IllegalArgumentException(e.getMessage(), e);
      }
      mounted.put(name, server);
      return server;
    }

    /**
     * Blocks until the gateway listens. If it fails, it leaves nothing running.
     *
     * @throws IllegalStateException if it cannot listen, or a mounted name has no server
     */
    public Transom start() {
      mounted.forEach(
          (name, server) -> {
            if (!server.isServing()) {
              throw new IllegalStateException(
                  "No server is built on mount(\"%s\"). Pass it to McpServer.sync or McpServer.async, and call build() before start()."
                      .formatted(name));
            }
          });
      return new Transom(EmbeddedGateway.start(config, host, port));
    }
  }
}
