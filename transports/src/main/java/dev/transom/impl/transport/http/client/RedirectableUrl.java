package dev.transom.impl.transport.http.client;

import io.vertx.core.http.HttpClientResponse;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A URL that follows redirects, but only within its origin, since the headers hold secrets. */
final class RedirectableUrl {
  private URI url;

  RedirectableUrl(URI url) {
    this.url = url;
  }

  URI url() {
    return url;
  }

  /** Returns the target of a redirect of {@code from}, or null if there is none to follow. */
  @Nullable URI follow(URI from, HttpClientResponse head) {
    String location =
        head.statusCode() == 307 || head.statusCode() == 308 ? head.getHeader("Location") : null;
    URI target = location == null ? null : resolve(from, location);
    if (target != null) {
      url = head.statusCode() == 308 && from.equals(url) ? target : url;
    }
    return target;
  }

  /** Resolves a reference. Returns null if it is not a URL, or leaves the origin. */
  static @Nullable URI resolve(URI base, String reference) {
    // URI.resolve predates RFC 3986: it mistakes a bare query, and a base with no path.
    String path = base.getRawPath().isEmpty() ? "/" : base.getRawPath();
    try {
      URI target =
          new URI(base.getScheme() + "://" + base.getRawAuthority() + path)
              .resolve(new URI(reference.startsWith("?") ? path + reference : reference));
      return isSameOrigin(base, target) ? target : null;
    } catch (URISyntaxException e) {
      return null;
    }
  }

  static boolean isSameOrigin(URI one, URI other) {
    return one.equals(other) || origin(one).equals(origin(other));
  }

  private static String origin(URI url) {
    String origin = (url.getScheme() + "://" + url.getRawAuthority()).toLowerCase(Locale.ROOT);
    return origin.replaceFirst(origin.startsWith("https:") ? ":443$" : ":80$", "");
  }
}
