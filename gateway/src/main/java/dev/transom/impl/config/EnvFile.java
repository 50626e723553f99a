package dev.transom.impl.config;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the {@code NAME=value} lines of an {@code envFile}, as the dotenv libraries do. */
final class EnvFile {
  // Without UNIX_LINES, a dot would not match U+0085 or U+2028, which end no line here.
  private static final Pattern SKIPPED = Pattern.compile("\\h*(#.*)?(\\n|\\z)", Pattern.UNIX_LINES);
  private static final Pattern ENTRY =
      Pattern.compile(
          "\\h*(?:export\\h+)?(?<name>[\\w.-]+)\\h*=\\h*+(?:\"(?<double>(?:[^\"\\\\]++|\\\\.)*+)\"|'(?<single>[^']*)'|(?![\"'])(?<bare>.*?))(?:\\h+#.*|(?<=[\\h\"'])#.*|\\h*)(?:\\n"
              + "|\\z)",
          Pattern.UNIX_LINES);

  private EnvFile() {}

  static Map<String, String> read(Path file) {
    String text = TextFile.read(file).replace("\r\n", "\n").replace('\r', '\n');
    Map<String, String> variables = new LinkedHashMap<>();
    Matcher skipped = SKIPPED.matcher(text);
    Matcher entry = ENTRY.matcher(text);
    int at = 0;
    while (at < text.length()) {
      if (skipped.region(at, text.length()).lookingAt()) {
        at = skipped.end();
      } else if (entry.region(at, text.length()).lookingAt()) {
        String value = value(entry);
        if (value.indexOf(0) >= 0) {
          throw error(file, text, at, "this value holds a NUL character. Remove it.");
        }
        variables.put(entry.group("name"), value);
        at = entry.end();
      } else {
        throw error(file, text, at, "write NAME=value here, and close any quote.");
      }
    }
    return variables;
  }

  private static ConfigException error(Path file, String text, int at, String hint) {
    long line = text.chars().limit(at).filter(c -> c == '\n').count() + 1;
    return new ConfigException(file + ":" + line + ": " + hint);
  }

  private static String value(Matcher entry) {
    String quoted = entry.group("double");
    if (quoted != null) {
      return quoted.replace("\\n", "\n").replace("\\\"", "\"");
    }
    return entry.group("single") != null ? entry.group("single") : entry.group("bare");
  }
}
