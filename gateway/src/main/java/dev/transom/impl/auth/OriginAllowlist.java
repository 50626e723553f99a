package dev.transom.impl.auth;

import static java.util.Objects.requireNonNullElse;

import java.net.IDN;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A list of allowed origin patterns. It never allows the {@code null} origin. */
public record OriginAllowlist(List<String> patterns) {
  public static final OriginAllowlist NONE = new OriginAllowlist(List.of());

  private static final String ANY = "*";
  private static final Pattern CONFIGURED_ORIGIN =
      Pattern.compile(
          "([a-z][a-z0-9+.-]*)://(\\*\\.)?(\\[[0-9a-f:.]+]|[^/:?#@*\\[\\]\\s]+)(?::([0-9]{1,5}))?/?");
  private static final Pattern HEADER_ORIGIN =
      Pattern.compile("[a-z][a-z0-9+.-]*://(\\[[0-9a-f:.]+]|[a-z0-9_.-]+)(:[0-9]{1,5})?");

  /**
   * Normalizes an origin, {@code https://*.example.com} or {@code *} to the form that browsers
   * send.
   *
   * @throws IllegalArgumentException with a hint, if it is none of these
   */
  public static String normalize(String written) {
    String text = written.strip().toLowerCase(Locale.ROOT);
    if (text.equals(ANY)) {
      return ANY;
    }
    Matcher parts = CONFIGURED_ORIGIN.matcher(text);
    if (parts.matches()) {
      String scheme = parts.group(1);
      String host = IDN.toASCII(parts.group(3), IDN.ALLOW_UNASSIGNED);
      int defaultPort = scheme.equals("https") ? 443 : scheme.equals("http") ? 80 : -1;
      int port = parts.group(4) == null ? defaultPort : Integer.parseInt(parts.group(4));
      String authority = port == defaultPort ? host : host + ":" + port;
      if (port <= 0xFFFF && HEADER_ORIGIN.matcher(scheme + "://" + authority).matches()) {
        return scheme + "://" + requireNonNullElse(parts.group(2), "") + authority;
      }
    }
    throw new IllegalArgumentException(
        "\""
            + written
            + "\" is not an origin. Write a scheme, a host and no path, as in"
            + " https://app.example.com, http://localhost:3000 or https://*.example.com.");
  }

  /** Tells whether the list allows the value of an {@code Origin} header. */
  public boolean allows(String origin) {
    return HEADER_ORIGIN.matcher(origin).matches() && covers(origin);
  }

  /** Tells whether the list allows all that a pattern does. */
  public boolean covers(String pattern) {
    return patterns.stream().anyMatch(own -> covers(own, pattern));
  }

  private static boolean covers(String wide, String narrow) {
    int star = wide.indexOf('*');
    if (star < 0) {
      return wide.equals(narrow);
    }
    return narrow.length() >= wide.length()
        && narrow.startsWith(wide.substring(0, star))
        && narrow.endsWith(wide.substring(star + 1));
  }

  public OriginAllowlist plus(List<String> more) {
    return new OriginAllowlist(Stream.concat(patterns.stream(), more.stream()).distinct().toList());
  }

  /** Returns the origins that both lists allow. */
  public OriginAllowlist narrowedBy(OriginAllowlist other) {
    return new OriginAllowlist(
        Stream.concat(
                patterns.stream().filter(other::covers),
                other.patterns.stream().filter(this::covers))
            .distinct()
            .toList());
  }
}
