package dev.transom.gateway.config;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the {@code NAME=value} lines of an {@code envFile}, as the dotenv libraries do. */
final class EnvFile {
  private static final Pattern SKIPPED = Pattern.compile("\\h*(#.*)?(\\n|\\z)");
  private static final Pattern ENTRY =
      Pattern.compile(
          "\\h*(?:export\\h+)?(?<name>[\\w.-]+)\\h*=\\h*+(?:\"(?<double>(?:[^\"\\\\]++|\\\\.)*+)\"|'(?<single>[^']*)'|(?![\"'])(?<bare>.*?))(?:\\h+#.*|(?<=[\\h\"'])#.*|\\h*)(?:\\n"
              + "|\\z)");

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
        variables.put(entry.group("name"), value(entry));
        at = entry.end();
      } else {
        long line = text.chars().limit(at).filter(c -> c == '\n').count() + 1;
        throw new ConfigException(
            file + ":" + line + ": write NAME=value here, and close any quote.");
      }
    }
    return variables;
  }

  private static String value(Matcher entry) {
    String quoted = entry.group("double");
    if (quoted != null) {
      return quoted.replace("\\n", "\n").replace("\\\"", "\"");
    }
    return entry.group("single") != null ? entry.group("single") : entry.group("bare");
  }
}
