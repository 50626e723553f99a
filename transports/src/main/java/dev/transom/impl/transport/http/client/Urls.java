package dev.transom.impl.transport.http.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.IDN;
import java.net.URLDecoder;
import java.util.regex.Pattern;

/** Makes the URLs that browsers accept fit for Java, which is stricter. */
public final class Urls {
  private static final Pattern ILLEGAL = Pattern.compile("[ \"<>\\\\^`{|}]|%(?!\\p{XDigit}{2})");

  private Urls() {}

  /** Percent-encodes the signs that {@link java.net.URI} refuses, such as those of JSON. */
  public static String escape(String text) {
    return ILLEGAL
        .matcher(text)
        .replaceAll(sign -> "%%%02X".formatted((int) sign.group().charAt(0)));
  }

  /** Returns the name that DNS knows, for a host whose letters a URI has percent-encoded. */
  static String asciiHost(String host) {
    if (host.startsWith("[") || !host.contains("%")) {
      return host;
    }
    try {
      return IDN.toASCII(URLDecoder.decode(host, UTF_8), IDN.USE_STD3_ASCII_RULES);
    } catch (IllegalArgumentException noName) {
      return host;
    }
  }
}
