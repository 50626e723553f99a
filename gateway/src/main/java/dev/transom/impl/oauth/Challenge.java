package dev.transom.impl.oauth;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a server's {@code WWW-Authenticate} headers say of the Bearer scheme.
 *
 * @param isBearer whether they name that scheme at all
 * @param resourceMetadata the URL of the server's metadata, not yet checked
 */
record Challenge(boolean isBearer, @Nullable String resourceMetadata, Set<String> scopes) {
  static final Challenge NONE = new Challenge(false, null, Set.of());

  /** Matches a scheme, or a parameter with its quoted or bare value. */
  private static final Pattern ITEM =
      Pattern.compile(
          "([^\\s,=\"]++)(?:\\s*+=\\s*+(?:\"((?:[^\"\\\\]++|\\\\.)*+)\"|([^\\s,]*+)))?");

  /** Reads the headers, each of which may hold the challenges of several schemes. */
  static Challenge parse(List<String> headers) {
    boolean isBearer = false;
    Map<String, String> parameters = new HashMap<>();
    for (String header : headers) {
      boolean inBearer = false;
      for (Matcher item = ITEM.matcher(header); item.find(); ) {
        String name = item.group(1).toLowerCase(Locale.ROOT);
        String value =
            item.group(2) != null ? item.group(2).replaceAll("\\\\(.)", "$1") : item.group(3);
        if (value == null) {
          inBearer = name.equals("bearer");
          isBearer |= inBearer;
        } else if (inBearer) {
          parameters.putIfAbsent(name, value);
        }
      }
    }
    return new Challenge(
        isBearer, parameters.get("resource_metadata"), Scopes.parse(parameters.get("scope")));
  }
}
