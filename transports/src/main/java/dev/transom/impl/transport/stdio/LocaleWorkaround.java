package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.netty.JdkInternals;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * Passes non-ASCII arguments and variables as UTF-8 under a C locale, where the JDK turns each such
 * character into "?", both for this process and for those that it starts.
 */
public final class LocaleWorkaround {
  private static final boolean NEEDED =
      !UTF_8.name().equals(JdkInternals.nativeEncoding())
          || !UTF_8.equals(Charset.defaultCharset());

  private LocaleWorkaround() {}

  /** Returns the variables of this process. On Windows, their names have no case. */
  public static Map<String, String> environment() {
    Map<String, String> variables =
        ProcessPlatform.CURRENT instanceof WindowsPlatform
            ? new TreeMap<>(String.CASE_INSENSITIVE_ORDER)
            : new HashMap<>();
    variables.putAll(System.getenv());
    for (String entry : readOwnProcFile("environ")) {
      int equals = entry.indexOf('=');
      if (equals > 0) {
        variables.put(entry.substring(0, equals), entry.substring(equals + 1));
      }
    }
    return variables;
  }

  /** Returns the arguments that {@code main} should have been given. */
  public static List<String> arguments(String[] given) {
    List<String> words = readOwnProcFile("cmdline");
    boolean damaged = Stream.of(given).anyMatch(word -> !isAscii(word));
    return damaged && words.size() > given.length
        ? words.subList(words.size() - given.length, words.size())
        : List.of(given);
  }

  private static List<String> readOwnProcFile(String what) {
    if (!NEEDED) {
      return List.of();
    }
    try {
      String text = new String(Files.readAllBytes(Path.of("/proc/self", what)), UTF_8);
      List<String> entries = List.of(text.split("\0", -1));
      return entries.subList(0, entries.size() - 1);
    } catch (IOException notLinux) {
      return List.of();
    }
  }

  /**
   * Where it is needed, starts the command through a shell that decodes the text. The values travel
   * as octal escapes in variables, so none of them is ever a part of the script.
   */
  static void encode(ProcessBuilder builder) {
    List<String> words = builder.command();
    Map<String, String> environment = builder.environment();
    if (!NEEDED
        || Stream.concat(words.stream(), environment.values().stream())
            .allMatch(LocaleWorkaround::isAscii)) {
      return;
    }
    // The dot keeps the shell from trimming line breaks off the end of a value.
    StringBuilder script = new StringBuilder("decode() { v=$(printf '%b.' \"$1\"); v=${v%.}; };");
    for (Map.Entry<String, String> variable : environment.entrySet()) {
      if (!isAscii(variable.getValue()) && variable.getKey().matches("[A-Za-z_]\\w*")) {
        variable.setValue(octal(variable.getValue()));
        script.append("decode \"$%1$s\"; %1$s=$v;".formatted(variable.getKey()));
      }
    }
    script.append("for word do decode \"$word\"; shift; set -- \"$@\" \"$v\"; done; exec \"$@\"");
    List<String> shell = new ArrayList<>(List.of("/bin/sh", "-c", script.toString(), "sh"));
    words.forEach(word -> shell.add(octal(word)));
    builder.command(shell);
  }

  private static boolean isAscii(String text) {
    return text.chars().allMatch(c -> c < 0x80);
  }

  private static String octal(String text) {
    StringBuilder escaped = new StringBuilder();
    for (byte b : text.getBytes(UTF_8)) {
      escaped.append(b < 0 || b == '\\' ? "\\0" + Integer.toOctalString(b & 0xFF) : (char) b);
    }
    return escaped.toString();
  }
}
