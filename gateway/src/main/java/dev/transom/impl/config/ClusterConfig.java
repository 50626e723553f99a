package dev.transom.impl.config;

import io.vertx.core.Vertx;
import io.vertx.core.eventbus.EventBusOptions;
import io.vertx.core.http.ClientAuth;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The settings in {@code gateway.cluster}.
 *
 * @param port the port for membership
 * @param busPort the port for messages, or 0 for any free one
 * @param members the nodes, each as {@code host:port}
 */
public record ClusterConfig(
    String host, int port, int busPort, List<String> members, @Nullable MutualTls tls) {
  private static final int DEFAULT_PORT = 5701;
  private static final Pattern MEMBER =
      Pattern.compile("(\\[[0-9a-fA-F:.]+]|[A-Za-z0-9_.-]+)(?::([0-9]{1,5}))?");

  /** A node's own certificate, and the PEM file of those that it trusts. */
  public record MutualTls(TlsConfig own, Path trusted) {
    /** Reads the files into the options, or throws a {@link ConfigException}. Blocks. */
    public EventBusOptions secure(Vertx vertx, EventBusOptions options) {
      return options
          .setSsl(true)
          .setTrustAll(false)
          .setClientAuth(ClientAuth.REQUIRED)
          .setKeyCertOptions(own.load(vertx, "gateway.cluster.tls"))
          .setTrustOptions(TlsConfig.loadTrusted(vertx, "gateway.cluster.tls.ca", trusted));
    }
  }

  static ClusterConfig read(ConfigNode cluster, VariableResolver variables) {
    int port = cluster.get("port").map(node -> (int) node.number()).orElse(DEFAULT_PORT);
    int busPort = cluster.get("busPort").map(node -> (int) node.number()).orElse(0);
    ConfigNode members = cluster.required("members");
    if (busPort == port) {
      throw cluster.required("busPort").error("this must differ from \"port\".");
    } else if (members.elements().isEmpty()) {
      throw members.error("list the nodes here, each as \"host:port\".");
    }
    return new ClusterConfig(
        cluster.required("host").text(),
        port,
        busPort,
        // One variable may hold the whole list.
        members.elements().stream()
            .flatMap(
                element ->
                    Stream.of(element.text().split("[,\\s]+"))
                        .map(address -> member(element, address, port)))
            .toList(),
        cluster
            .get("tls")
            .map(
                tls ->
                    new MutualTls(
                        TlsConfig.read(tls, variables), variables.file(tls.required("ca"))))
            .orElse(null));
  }

  private static String member(ConfigNode node, String written, int ownPort) {
    Matcher parts = MEMBER.matcher(written);
    int port =
        !parts.matches() ? 0 : parts.group(2) == null ? ownPort : Integer.parseInt(parts.group(2));
    if (port < 1 || port > 0xFFFF) {
      throw node.error("write a node as \"host:port\", with its gateway.cluster.port.");
    }
    return parts.group(1) + ":" + port;
  }
}
