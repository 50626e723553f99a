package dev.transom.gateway.config;

import dev.transom.bridge.session.ToolFilter;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.access.Policy;
import dev.transom.transports.rpc.Limits;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What the gateway runs with.
 *
 * @param audit the file of the audit log
 */
public record Config(
    List<ServerConfig> servers,
    Origins origins,
    Origins publishers,
    Limits limits,
    Policy policy,
    @Nullable Tls tls,
    @Nullable Path audit,
    @Nullable Secret secret,
    @Nullable ClusterConfig cluster) {
  public static final Config EMPTY =
      new Config(
          List.of(),
          Origins.NONE,
          Origins.NONE,
          Limits.DEFAULTS,
          Policy.LOCAL,
          null,
          null,
          null,
          null);

  public Config withOrigins(List<String> callers, List<String> publishing) {
    return new Config(
        servers,
        origins.plus(callers),
        publishers.plus(publishing),
        limits,
        policy,
        tls,
        audit,
        secret,
        cluster);
  }

  /** Returns all pages that may reach the gateway at all. */
  public Origins pages() {
    return origins.plus(publishers.patterns());
  }

  public @Nullable ServerConfig server(String name) {
    for (ServerConfig server : servers) {
      if (server.name().equals(name)) {
        return server;
      }
    }
    return null;
  }

  /** Adds a server that does not come from the file. */
  public Config withServer(String written, Launch launch) {
    String name = ServerConfig.canonicalName(written);
    if (name.isBlank() || name.chars().anyMatch(Character::isISOControl)) {
      throw new ConfigException("Give the server a name, on one line.");
    } else if (server(name) != null) {
      throw new ConfigException(
          "The config already has a server named \"" + name + "\". Rename it.");
    }
    ServerConfig added =
        new ServerConfig(name, launch, List.of(), List.of(), null, ToolFilter.ALL, false);
    return new Config(
        Stream.concat(servers.stream(), Stream.of(added)).toList(),
        origins,
        publishers,
        limits,
        policy,
        tls,
        audit,
        secret,
        cluster);
  }
}
