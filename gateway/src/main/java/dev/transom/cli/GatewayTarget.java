package dev.transom.cli;

import dev.transom.impl.server.StartOptions;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Which gateway a command or a URL means, or which one this is.
 *
 * @param path the path before the gateway's routes, or empty
 * @param config a hash of its config's path, or empty if that is not known
 */
record GatewayTarget(String host, int port, String path, String config) {
  private static final Set<String> IPV4_LOOPBACK = Set.of("localhost", "127.0.0.1", "0.0.0.0");
  private static final Set<String> IPV6_LOOPBACK = Set.of("localhost", "::1", "::");
  private static final Set<String> ANY_ADDRESS = Set.of("0.0.0.0", "::");

  /** The routes whose URLs a person is likely to have at hand. */
  private static final Pattern ROUTE = Pattern.compile("(.*)/(mcp(/[^/]+)?|(sign-in|frame)/[^/]+)");

  static GatewayTarget of(String host, int port, @Nullable Path config) {
    List<String> file =
        Stream.ofNullable(config).map(path -> ConfigOption.realPath(path).toString()).toList();
    return new GatewayTarget(
        host.toLowerCase(Locale.ROOT).replaceAll("[\\[\\]]", ""),
        port,
        "",
        new StartOptions(Map.of("config", file)).digests().getOrDefault("config", ""));
  }

  /** Returns the gateway that has an endpoint's URL. */
  static GatewayTarget of(URI url, @Nullable Path config) {
    int usual = "https".equalsIgnoreCase(url.getScheme()) ? 443 : 80;
    return of(String.valueOf(url.getHost()), url.getPort() < 0 ? usual : url.getPort(), config)
        .withPath(basePath(url));
  }

  /** Returns the gateway's path, from its own URL or from that of an endpoint or a page of it. */
  static String basePath(URI url) {
    String path = url.getRawPath().replaceFirst("/+$", "");
    Matcher route = ROUTE.matcher(path);
    return route.matches() ? route.group(1) : path;
  }

  /** Reads what {@link #encode} has written, or returns null for any other text. */
  static @Nullable GatewayTarget decode(String text) {
    String[] parts = text.split(" ", -1);
    return parts.length == 4 && parts[0].equals("1") && parts[2].matches("[0-9]{1,5}")
        ? new GatewayTarget(parts[1], Integer.parseInt(parts[2]), "", parts[3])
        : null;
  }

  /** Returns it on one line with no path, after the version of that form. */
  String encode() {
    return "1 " + host + " " + port + " " + config;
  }

  GatewayTarget withPort(int actual) {
    return new GatewayTarget(host, actual, path, config);
  }

  GatewayTarget withPath(String other) {
    return new GatewayTarget(host, port, other, config);
  }

  /**
   * Tells whether this means a gateway. One with the same config on another port counts too, since
   * it would only have every server a second time.
   */
  boolean leadsTo(GatewayTarget gateway) {
    return (!config.isEmpty() && config.equals(gateway.config))
        || (port == gateway.port && path.equals(gateway.path) && reaches(gateway.host));
  }

  private boolean reaches(String listening) {
    String name = host.endsWith(".localhost") ? "localhost" : host;
    return host.equals(listening)
        || Stream.of(IPV4_LOOPBACK, IPV6_LOOPBACK)
            .anyMatch(
                same ->
                    same.contains(name)
                        && (same.contains(listening) || ANY_ADDRESS.contains(listening)));
  }
}
