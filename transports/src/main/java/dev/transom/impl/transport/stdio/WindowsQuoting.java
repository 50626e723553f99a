package dev.transom.impl.transport.stdio;

import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;

/**
 * Writes the words for a {@link ProcessBuilder} so that each argument arrives as one value.
 *
 * <p>Windows gives a process one line, which the process splits itself. To make it, the JDK puts
 * quotes around a word that has a space and is not in quotes yet, and escapes nothing. So a quote
 * in a value would start another argument, and for a batch file, which cmd.exe reads, an {@code &}
 * would start another command (BatBadBut, CVE-2024-24576 and others).
 */
final class WindowsQuoting {
  private WindowsQuoting() {}

  /** Escapes quotes as the C runtime reads them, and leaves the outer ones to the JDK. */
  static List<String> program(String file, List<String> arguments) {
    List<String> words = new ArrayList<>(List.of(file));
    arguments.forEach(argument -> words.add(escapeQuotes(argument, '\\')));
    return words;
  }

  /** Builds a cmd.exe call. The JDK leaves the quoted last word alone; {@code /s} unquotes it. */
  static List<String> batch(String shell, String file, List<String> arguments) {
    StringJoiner line = new StringJoiner(" ", "\"", "\"").add(quoteForShell(file));
    arguments.forEach(argument -> line.add(quoteForShell(argument)));
    // No AutoRun command, no !NAME! expansion, and the extensions that %cd:~,% needs.
    return List.of(shell, "/d", "/v:off", "/e:on", "/s", "/c", line.toString());
  }

  /**
   * Quotes a value for cmd.exe, which within quotes acts only on a quote, a percent sign and a line
   * break. A doubled quote stays within quotes. {@code %cd:~,%} is empty, and takes the place where
   * the name of a variable would begin.
   */
  private static String quoteForShell(String value) {
    if (value.chars().anyMatch(c -> c < ' ' && c != '\t')) {
      throw new IllegalArgumentException(
          "a batch file cannot be given a line break or a control character in an argument");
    } else if (value.matches("[\\w@./:-]+")) {
      // Scripts compare such words, and would not expect quotes around them.
      return value;
    }
    // The closing quote is escaped with the rest, for the backslashes before it, and made single.
    String escaped = escapeQuotes(value + '"', '"').replace("%", "%%cd:~,%");
    return '"' + escaped.substring(0, escaped.length() - 1);
  }

  /** Escapes quotes. Backslashes are escapes only before a quote, so only those are doubled. */
  private static String escapeQuotes(String value, char escape) {
    StringBuilder escaped = new StringBuilder();
    int backslashes = 0;
    for (int i = 0; i < value.length(); i++) {
      char c = value.charAt(i);
      if (c == '"') {
        escaped.append("\\".repeat(backslashes)).append(escape);
      }
      backslashes = c == '\\' ? backslashes + 1 : 0;
      escaped.append(c);
    }
    return escaped.toString();
  }
}
