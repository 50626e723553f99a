package dev.transom.impl.bridge.catalog;

import java.util.regex.Pattern;

/**
 * The names that the first release listed, which had dots and up to 128 characters. They are no
 * longer listed, but clients and scripts have kept them, so they can still be called.
 */
public final class LegacyNames {
  private static final int MAX_NAME_LENGTH = 128;
  private static final int MAX_PREFIX_LENGTH = 64;
  private static final Pattern VALID = Pattern.compile("[\\w.-]+");

  private LegacyNames() {}

  public static String prefix(String server) {
    return fits(server, MAX_PREFIX_LENGTH) && QualifiedNames.isUnambiguous(server)
        ? server
        : rewrite(server, MAX_PREFIX_LENGTH);
  }

  /** Tells whether a text can be a legacy prefix, but not a {@link QualifiedNames#prefix}. */
  public static boolean isOnlyLegacy(String prefix) {
    return fits(prefix, MAX_PREFIX_LENGTH)
        && (prefix.length() > QualifiedNames.MAX_PREFIX_LENGTH || prefix.contains("."));
  }

  static String join(String server, String item) {
    String start = prefix(server) + QualifiedNames.SEPARATOR;
    int maxLength = MAX_NAME_LENGTH - start.length();
    return start + (fits(item, maxLength) ? item : rewrite(item, maxLength));
  }

  private static boolean fits(String text, int maxLength) {
    return text.length() <= maxLength && VALID.matcher(text).matches();
  }

  private static String rewrite(String text, int maxLength) {
    String plain = QualifiedNames.withoutAccents(text).replaceAll("[^A-Za-z0-9.-]+", "_");
    String suffix = QualifiedNames.suffix(text);
    return plain.substring(0, Math.min(plain.length(), maxLength - suffix.length())) + suffix;
  }
}
