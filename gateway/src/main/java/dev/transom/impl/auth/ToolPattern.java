package dev.transom.impl.auth;

import dev.transom.impl.bridge.catalog.QualifiedNames;
import dev.transom.impl.bridge.session.ToolFilter;
import java.text.Normalizer;
import java.util.Collection;
import java.util.List;

/**
 * A name of the form {@code {server}__{tool}} in a token's rights. Each part is matched by itself,
 * so a {@code *} never reaches from the server's name into the tool's. A part may be the own name,
 * or what the catalog has rewritten that to.
 */
public record ToolPattern(String server, String tool) {
  private static final String SEPARATOR = QualifiedNames.SEPARATOR;

  /**
   * Splits a name at its first separator, or after the longest of these servers that it begins
   * with. Throws an {@link IllegalArgumentException} if a part is missing.
   */
  public static ToolPattern parse(String written, Collection<String> servers) {
    String text = written.equals("*") ? "*__*" : written;
    int end = text.indexOf(SEPARATOR);
    for (String server : servers) {
      if (text.startsWith(server + SEPARATOR)) {
        end = Math.max(end, server.length());
      }
    }
    if (end <= 0 || end + SEPARATOR.length() == text.length()) {
      throw new IllegalArgumentException(
          "\"%s\" can match no tool. Write {server}__{tool}, such as files__read_*, files__* or *__search."
              .formatted(written));
    }
    return new ToolPattern(
        Normalizer.normalize(text.substring(0, end), Normalizer.Form.NFC),
        text.substring(end + SEPARATOR.length()));
  }

  /** Tells whether either part begins with {@code *}. */
  public boolean beginsWithWildcard() {
    return server.startsWith("*") || tool.startsWith("*");
  }

  /** Tells whether its first part stands for this server. */
  public boolean isFor(String name) {
    return matches(server, name) || QualifiedNames.prefixes(name).contains(server);
  }

  /** Tells whether it surely means a tool, as it must to allow one. */
  boolean means(String serverName, String toolName) {
    return isFor(serverName)
        && (matches(tool, toolName) || QualifiedNames.items(serverName, toolName).contains(tool));
  }

  /**
   * Tells whether it can be read to mean a tool, which is enough to restrict one. Here a {@code *}
   * also matches within rewritten names, and any separator may end the server's name.
   */
  public boolean mayMean(String serverName, String toolName) {
    String start = serverName + SEPARATOR;
    String text = toString();
    String toolPart;
    if (matches(server, serverName)
        || QualifiedNames.prefixes(serverName).stream().anyMatch(name -> matches(server, name))) {
      toolPart = tool;
    } else if (text.startsWith(start)) {
      toolPart = text.substring(start.length());
    } else {
      return false;
    }
    return matches(toolPart, toolName)
        || QualifiedNames.items(serverName, toolName).stream()
            .anyMatch(name -> matches(toolPart, name));
  }

  private static boolean matches(String pattern, String name) {
    return ToolFilter.matchesAny(List.of(pattern), name);
  }

  @Override
  public String toString() {
    return server + SEPARATOR + tool;
  }
}
