package dev.transom.impl.transport.http.client;

import static java.util.Comparator.comparingInt;

import dev.transom.impl.transport.netty.NettyParsers;
import dev.transom.impl.transport.netty.NettyParsers.SetCookie;
import java.net.URI;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The cookies of one link, by which a load balancer keeps a session on one machine. No other link
 * sees them: two sessions may be on two machines, or be two people's.
 *
 * <p>A link talks to one host, so a cookie's {@code Domain} changes nothing. One that came over TLS
 * goes back only over TLS, whether or not it is {@code Secure}.
 */
final class CookieJar {
  private static final int MAX_COOKIES = 32;

  /** Many servers refuse a longer header. */
  private static final int MAX_BYTES = 8000;

  private static final Pattern SENDABLE = Pattern.compile("[ -~]*");

  private record Cookie(String name, String value, String path, Instant expires, boolean isSecure) {
    int size() {
      return name.length() + "=; ".length() + value.length() + path.length();
    }

    boolean appliesTo(String requestPath) {
      return requestPath.equals(path)
          || requestPath.startsWith(path.endsWith("/") ? path : path + "/");
    }
  }

  /** The one that was set longest ago is first, and makes room first. */
  private final List<Cookie> cookies = new ArrayList<>(0);

  /** Takes a {@code Set-Cookie} header of a response from {@code url}. */
  void add(URI url, String header) {
    SetCookie set = SENDABLE.matcher(header).matches() ? NettyParsers.setCookie(header) : null;
    if (set == null) {
      return;
    }
    String path = set.path();
    if (path == null || !path.startsWith("/")) {
      path = pathOf(url).substring(0, Math.max(1, pathOf(url).lastIndexOf('/')));
    }
    Cookie cookie = new Cookie(set.name(), set.value(), path, set.expires(), isSecure(url));
    cookies.removeIf(old -> old.name.equals(cookie.name) && old.path.equals(cookie.path));
    if (cookie.size() <= MAX_BYTES) {
      cookies.add(cookie);
    }
    removeExpired();
    while (cookies.size() > MAX_COOKIES
        || cookies.stream().mapToInt(Cookie::size).sum() > MAX_BYTES) {
      cookies.remove(0);
    }
  }

  /** Returns the {@code Cookie} header for a request. A server cannot replace a configured one. */
  @Nullable String header(URI url, @Nullable String configured) {
    if (cookies.isEmpty()) {
      return configured;
    }
    removeExpired();
    StringJoiner header = new StringJoiner("; ");
    String taken = configured == null ? "" : ";" + configured.replace(" ", "");
    if (configured != null) {
      header.add(configured);
    }
    cookies.stream()
        .filter(cookie -> !cookie.isSecure || isSecure(url))
        .filter(cookie -> cookie.appliesTo(pathOf(url)) && !taken.contains(";" + cookie.name + "="))
        .sorted(comparingInt(cookie -> -cookie.path.length()))
        .forEach(cookie -> header.add(cookie.name + "=" + cookie.value));
    return header.length() == 0 ? null : header.toString();
  }

  private void removeExpired() {
    Instant now = Instant.now();
    cookies.removeIf(cookie -> !cookie.expires.isAfter(now));
  }

  private static boolean isSecure(URI url) {
    return url.getScheme().equalsIgnoreCase("https");
  }

  private static String pathOf(URI url) {
    return url.getRawPath().isEmpty() ? "/" : url.getRawPath();
  }
}
