package dev.transom.impl.bridge.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.text.Normalizer;
import java.util.HexFormat;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The names in the catalog. Each depends only on the server's name and the item's own, so it stays
 * the same whatever else comes or goes. A part that would not make a valid name of MCP is written
 * with the characters that are allowed, and a hash of what it was.
 */
final class QualifiedNames {
  private static final String JOINT = "__";
  private static final String ALIAS = "transom://";
  private static final String VIEW = "ui://";
  private static final String VIEW_ALIAS = VIEW + "transom/";
  private static final int LONGEST = 128;
  private static final int LONGEST_PREFIX = 64;
  private static final int HASH_DIGITS = 8;
  private static final Pattern VALID = Pattern.compile("[\\w.-]+");
  private static final Pattern REWRITTEN = Pattern.compile(".*-[0-9a-f]{" + HASH_DIGITS + "}");

  private QualifiedNames() {}

  /**
   * A prefix never holds the joint or runs into it, so the first joint in a name ends it. A name
   * that looks rewritten is rewritten too, or it could pass for another server's.
   */
  static String prefix(String server) {
    boolean fits =
        server.length() <= LONGEST_PREFIX
            && VALID.matcher(server).matches()
            && !server.contains(JOINT)
            && !server.endsWith("_")
            && !REWRITTEN.matcher(server).matches();
    return fits ? server : rewrite(server, LONGEST_PREFIX);
  }

  static String join(String server, String item) {
    String start = prefix(server) + JOINT;
    int room = LONGEST - start.length();
    return start
        + (item.length() <= room && VALID.matcher(item).matches() ? item : rewrite(item, room));
  }

  static String prefixOf(String name) {
    return name.substring(0, Math.max(0, name.indexOf(JOINT)));
  }

  /** Returns the item's own name, unless {@link #mayBeRewritten} says otherwise. */
  static String itemOf(String name) {
    return name.substring(name.indexOf(JOINT) + JOINT.length());
  }

  static boolean mayBeRewritten(String name) {
    return REWRITTEN.matcher(itemOf(name)).matches();
  }

  /** Returns what goes before a URI to say which server's resource is meant. */
  static String alias(String server) {
    return ALIAS + prefix(server) + "/";
  }

  /** The same for a view of MCP Apps, which hosts know by its scheme. */
  static String viewAlias(String server) {
    return VIEW_ALIAS + prefix(server) + "/";
  }

  static boolean isView(@Nullable String uri) {
    return uri != null && uri.startsWith(VIEW);
  }

  /** Returns the start of a URI that may be an alias, or else an empty string. */
  static String aliasOf(String uri) {
    String start = isView(uri) ? VIEW_ALIAS : ALIAS;
    return uri.startsWith(start) ? uri.substring(0, uri.indexOf('/', start.length()) + 1) : "";
  }

  private static String rewrite(String text, int room) {
    String plain =
        Normalizer.normalize(text, Normalizer.Form.NFD)
            .replaceAll("\\p{M}", "")
            .replaceAll("[^A-Za-z0-9.-]+", "_");
    return plain.substring(0, Math.min(plain.length(), room - HASH_DIGITS - 1)) + "-" + hash(text);
  }

  private static String hash(String text) {
    try {
      return HexFormat.of()
          .formatHex(
              MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)),
              0,
              HASH_DIGITS / 2);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
