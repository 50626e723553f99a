package dev.transom.transports.http;

import java.net.URI;
import java.net.URISyntaxException;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A URL that its server may move, but only within its origin: the headers hold secrets. */
final class Address {
  private URI url;

  Address(URI url) {
    this.url = url;
  }

  URI url() {
    return url;
  }

  /** Follows a redirect of a request to {@code from}, and tells whether it could. */
  boolean follow(URI from, @Nullable String location) {
    URI target = location == null ? null : resolve(from, location);
    if (target != null) {
      url = target;
    }
    return target != null;
  }

  /** Returns null for a reference that is no URL, or leads out of the origin. */
  static @Nullable URI resolve(URI base, String reference) {
    // URI.resolve predates RFC 3986: it mistakes a bare query, and a base with no path.
    String path = base.getRawPath().isEmpty() ? "/" : base.getRawPath();
    try {
      URI target =
          new URI(base.getScheme() + "://" + base.getRawAuthority() + path)
              .resolve(new URI(reference.startsWith("?") ? path + reference : reference));
      return origin(target).equals(origin(base)) ? target : null;
    } catch (URISyntaxException e) {
      return null;
    }
  }

  private static String origin(URI url) {
    String origin = (url.getScheme() + "://" + url.getRawAuthority()).toLowerCase(Locale.ROOT);
    return origin.replaceFirst(origin.startsWith("https:") ? ":443$" : ":80$", "");
  }
}
