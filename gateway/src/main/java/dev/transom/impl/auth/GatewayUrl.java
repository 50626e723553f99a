package dev.transom.impl.auth;

import java.net.URI;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads {@code gateway.url}: an origin, and the path under which the gateway's routes are. In its
 * normal form it has no slash at the end, so a route can be appended to it.
 */
public final class GatewayUrl {
  /** The path has only characters that need no escape in a URL, a header or a page. */
  private static final Pattern PARTS =
      Pattern.compile("(?i)(https?://[^/*]+)((?:/(?!\\.\\.?(?:/|$))[\\w.~-]+)*+)/?");

  private GatewayUrl() {}

  /**
   * Returns the normal form of a URL.
   *
   * @throws IllegalArgumentException with a hint, if a gateway cannot have this URL
   */
  public static String normalize(String written) {
    Matcher parts = PARTS.matcher(written.strip());
    String origin = parts.matches() ? normalizeOrigin(parts.group(1)) : null;
    if (origin == null) {
      throw new IllegalArgumentException(
          "write the gateway's own URL here, such as https://mcp.example.com or"
              + " https://example.com/tools. Its path can have letters, digits and - . _ ~");
    }
    return origin + parts.group(2);
  }

  private static @Nullable String normalizeOrigin(String written) {
    try {
      String origin = OriginAllowlist.normalize(written);
      return URI.create(origin).getHost() == null ? null : origin;
    } catch (IllegalArgumentException notAnOrigin) {
      return null;
    }
  }

  /** Returns the origin of a URL in its normal form. */
  public static String origin(String url) {
    return url.substring(0, pathStart(url));
  }

  /** Returns the path of a URL in its normal form. It is empty if there is no path, or no URL. */
  public static String path(@Nullable String url) {
    return url == null ? "" : url.substring(pathStart(url));
  }

  private static int pathStart(String url) {
    int slash = url.indexOf('/', "https://".length());
    return slash < 0 ? url.length() : slash;
  }
}
