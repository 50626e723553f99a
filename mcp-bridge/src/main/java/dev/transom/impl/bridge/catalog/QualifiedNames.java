package dev.transom.impl.bridge.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.text.Normalizer;
import java.util.HexFormat;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Builds and parses the names in the catalog. Each depends only on the server's name and the item's
 * own, so it stays the same whatever else comes or goes. A part that would not make a valid name of
 * MCP is written with the characters that are allowed, and a hash of what it was.
 */
public final class QualifiedNames {
  private static final String SEPARATOR = "__";
  private static final String ALIAS_PREFIX = "transom://";
  private static final String VIEW_SCHEME = "ui://";
  private static final String VIEW_ALIAS_PREFIX = VIEW_SCHEME + "transom/";
  private static final int MAX_NAME_LENGTH = 128;
  private static final int MAX_PREFIX_LENGTH = 64;
  private static final int HASH_DIGITS = 8;
  private static final Pattern VALID = Pattern.compile("[\\w.-]+");
  private static final Pattern REWRITTEN = Pattern.compile(".*-[0-9a-f]{" + HASH_DIGITS + "}");

  private QualifiedNames() {}

  /**
   * Returns a server's prefix, in which the separator never occurs or begins, so the first one ends
   * it. A name that looks rewritten is rewritten too, or it could pass for another's.
   */
  public static String prefix(String server) {
    boolean fits =
        server.length() <= MAX_PREFIX_LENGTH
            && VALID.matcher(server).matches()
            && !server.contains(SEPARATOR)
            && !server.endsWith("_")
            && !REWRITTEN.matcher(server).matches();
    return fits ? server : rewrite(server, MAX_PREFIX_LENGTH);
  }

  static String join(String server, String item) {
    String start = prefix(server) + SEPARATOR;
    int maxLength = MAX_NAME_LENGTH - start.length();
    return start
        + (item.length() <= maxLength && VALID.matcher(item).matches()
            ? item
            : rewrite(item, maxLength));
  }

  static String prefixOf(String name) {
    return name.substring(0, Math.max(0, name.indexOf(SEPARATOR)));
  }

  /** Returns the item's own name, unless {@link #mayBeRewritten} says otherwise. */
  static String itemOf(String name) {
    return name.substring(name.indexOf(SEPARATOR) + SEPARATOR.length());
  }

  static boolean mayBeRewritten(String name) {
    return REWRITTEN.matcher(itemOf(name)).matches();
  }

  /** Returns what goes before a URI to say which server's resource is meant. */
  static String alias(String server) {
    return ALIAS_PREFIX + prefix(server) + "/";
  }

  /** Returns the alias for a view of MCP Apps, which keeps the scheme that hosts know it by. */
  static String viewAlias(String server) {
    return VIEW_ALIAS_PREFIX + prefix(server) + "/";
  }

  static boolean isView(@Nullable String uri) {
    return uri != null && uri.startsWith(VIEW_SCHEME);
  }

  /** Returns the start of a URI that may be an alias, or else an empty string. */
  static String aliasOf(String uri) {
    String start = isView(uri) ? VIEW_ALIAS_PREFIX : ALIAS_PREFIX;
    return uri.startsWith(start) ? uri.substring(0, uri.indexOf('/', start.length()) + 1) : "";
  }

  /** Returns the prefix in what {@link #aliasOf} has returned. */
  static String prefixIn(String alias) {
    return alias.substring(alias.lastIndexOf('/', alias.length() - 2) + 1, alias.length() - 1);
  }

  private static String rewrite(String text, int maxLength) {
    String plain =
        Normalizer.normalize(text, Normalizer.Form.NFD)
            .replaceAll("\\p{M}", "")
            .replaceAll("[^A-Za-z0-9.-]+", "_");
    return plain.substring(0, Math.min(plain.length(), maxLength - HASH_DIGITS - 1))
        + "-"
        + hash(text);
  }

  private static String hash(String text) {
    try {
      byte[] digest = MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8));
      return HexFormat.of().formatHex(digest, 0, HASH_DIGITS / 2);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
