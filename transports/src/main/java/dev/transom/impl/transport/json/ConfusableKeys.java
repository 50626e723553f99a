package dev.transom.impl.transport.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Locale;

/**
 * Tells which keys a lenient parser takes for a given name. Go's ignores case by Unicode's rules,
 * C's end a key at NUL, and some drop half of a surrogate pair, which is U+FFFD here.
 */
final class ConfusableKeys {
  private ConfusableKeys() {}

  /**
   * Tells whether an unquoted key could be read as an ASCII name. It stops at the first difference,
   * so a client cannot have a key of megabytes decoded once for each name.
   */
  static boolean resembles(byte[] key, int from, int to, JsonSlice name) {
    int matched = 0;
    int at = from;
    while (at < to && key[at] != 0) {
      byte lead = key[at];
      if (lead > 0) {
        if (!hasAt(name, matched++, lead)) {
          return false;
        }
        at++;
      } else {
        int size = lead < (byte) 0xE0 ? 2 : lead < (byte) 0xF0 ? 3 : 4;
        String letters = fold(new String(key, at, size, UTF_8).codePointAt(0));
        for (int i = 0; i < letters.length(); i++) {
          if (!hasAt(name, matched++, letters.charAt(i))) {
            return false;
          }
        }
        at += size;
      }
    }
    return matched == name.size();
  }

  /** Folds case. Only lowering turns the Kelvin sign into k, and only raising turns ſ into S. */
  private static String fold(int codePoint) {
    return codePoint == 0xFFFD
        ? ""
        : Character.toString(Character.toLowerCase(codePoint)).toUpperCase(Locale.ROOT);
  }

  private static boolean hasAt(JsonSlice name, int index, int letter) {
    return index < name.size() && upper(name.bytes[name.start + index]) == upper(letter);
  }

  private static int upper(int letter) {
    return letter >= 'a' && letter <= 'z' ? letter - ('a' - 'A') : letter;
  }
}
