package dev.transom.impl.endpoint.http;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.encoding.PercentEncoding;
import org.jspecify.annotations.Nullable;

/**
 * Parses {@code /mcp} and {@code /mcp/{server}}, with or without a last slash. A Vert.x route with
 * a parameter would also decode the query, and refuse a call whose query has a stray percent sign.
 *
 * @param server null for the catalog
 */
public record McpPath(@Nullable String server) {
  private static final String START = "/mcp/";

  /** The route that has these paths, and some more. */
  public static final String ALL = START + "*";

  /** Takes a normalized path of {@link #ALL}, and returns null if it has too many parts. */
  static @Nullable McpPath read(String path) {
    if (path.length() <= START.length()) {
      return new McpPath(null);
    }
    int slash = path.indexOf('/', START.length());
    if (slash >= 0 && slash < path.length() - 1) {
      return null;
    }
    String name = path.substring(START.length(), slash < 0 ? path.length() : slash);
    return new McpPath(ServerConfig.canonicalName(PercentEncoding.decode(name)));
  }
}
