package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.UpstreamSpec;
import java.net.URI;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The endpoint of a gateway that {@code transom stdio} may start, from its URL and its port. */
record LocalEndpoint(URI url) {
  /**
   * Returns the endpoint, or throws if a gateway with this port would not be there.
   *
   * @param written a whole URL, or only its path and query
   */
  static LocalEndpoint of(@Nullable String written, PortOption option) {
    String text = written == null ? "/mcp" : written.strip().replace(" ", "%20");
    String origin = "http://" + GatewayOptions.DEFAULT_HOST + ":" + option.value();
    URI url = UpstreamSpec.Remote.parseUrl(text.startsWith("/") ? origin + text : text);
    if (url == null
        || url.getHost() == null
        || !url.getRawPath().matches("(/[\\w.~-]+)*/mcp(/[^/]+)?/?")) {
      throw new ConfigException(
          "Give the endpoint as /mcp/SERVER or /mcp?servers=A,B, or leave it out for all servers.");
    }
    String host = url.getHost().toLowerCase(Locale.ROOT);
    boolean secure = url.getScheme().equalsIgnoreCase("https");
    int port = url.getPort() >= 0 ? url.getPort() : secure ? 443 : 80;
    if (!host.equals(GatewayOptions.DEFAULT_HOST) && !host.equals("localhost")) {
      throw new ConfigException(
          ("The options are for a gateway on 127.0.0.1, but the URL names %s. Leave out the options"
                  + " to reach that one, or give only the path: %s")
              .formatted(host, url.getRawPath()));
    } else if (option.isGiven() && port != option.value()) {
      throw new ConfigException(
          "The URL has the port %d, but --port is %d. Give only the path: %s"
              .formatted(port, option.value(), url.getRawPath()));
    } else if (port < 1 || port > PortOption.MAX) {
      throw new ConfigException(
          "Assistants find their gateway by its port. Give --port one from 1 to 65535.");
    }
    // "localhost" may be ::1, where the gateway does not listen. But a certificate may need it.
    String start = secure ? "https://" + host : "http://" + GatewayOptions.DEFAULT_HOST;
    String query = url.getRawQuery() == null ? "" : "?" + url.getRawQuery();
    return new LocalEndpoint(URI.create(start + ":" + port + url.getRawPath() + query));
  }

  int port() {
    return url.getPort();
  }

  /** Returns the endpoint's path from {@code /mcp} on, without that of {@code gateway.url}. */
  String asciiPath() {
    URI ascii = URI.create(url.toASCIIString());
    return ascii.getRawPath().substring(GatewayTarget.basePath(ascii).length());
  }

  String origin() {
    return url.getScheme() + "://" + url.getRawAuthority();
  }
}
