package dev.transom.impl.config;

import java.util.Collection;
import java.util.Comparator;
import java.util.Locale;
import java.util.Optional;

/** Finds the key or option that a misspelt one was meant to be. */
public final class SpellingSuggestions {
  private SpellingSuggestions() {}

  /** Returns the closest key. Case, dashes and underscores are ignored, and a swap is one edit. */
  public static Optional<String> nearest(String written, Collection<String> keys, int maxDistance) {
    return keys.stream()
        .filter(key -> editDistance(written, key) <= maxDistance)
        .min(Comparator.comparingInt(key -> editDistance(written, key)));
  }

  private static int editDistance(String written, String key) {
    String a = written.toLowerCase(Locale.ROOT).replaceAll("[-_ ]", "");
    String b = key.toLowerCase(Locale.ROOT).replace("-", "");
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int replace = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(replace, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }
}
