package dev.transom.impl.transport.stdio;

import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds programs on Windows, where {@code npx} is a batch file and variables ignore case. */
final class WindowsPlatform implements ProcessPlatform {
  /** Matches what can start without a shell. PATHEXT also names scripts, which cannot. */
  private static final Pattern RUNNABLE = Pattern.compile("(?is).*\\.(com|exe|bat|cmd)");

  private static final Pattern BATCH = Pattern.compile("(?is).*\\.(bat|cmd)");

  @Override
  public @Nullable ProcessBuilder prepare(ProcessCommand command, Path directory) {
    Map<String, String> variables = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    variables.putAll(command.environment());
    List<String> words = words(command, directory, variables);
    if (words == null) {
      return null;
    }
    ProcessBuilder builder = new ProcessBuilder(words);
    builder.environment().clear();
    builder.environment().putAll(variables);
    return builder;
  }

  private static @Nullable List<String> words(
      ProcessCommand command, Path directory, Map<String, String> variables) {
    List<String> arguments = command.arguments();
    // Configs say `cmd /c npx …` for hosts that cannot start a batch file. They want no shell.
    if (command.program().matches("(?i)(.*[\\\\/])?cmd(\\.exe)?")
        && arguments.size() > 1
        && arguments.get(0).equalsIgnoreCase("/c")) {
      String wrapped = locate(arguments.get(1), directory, variables);
      if (wrapped != null && BATCH.matcher(wrapped).matches()) {
        return batch(wrapped, arguments.subList(2, arguments.size()), variables);
      }
    }
    String program = locate(command.program(), directory, variables);
    if (program == null) {
      return null;
    }
    return BATCH.matcher(program).matches()
        ? batch(program, arguments, variables)
        : WindowsQuoting.program(program, arguments);
  }

  private static List<String> batch(
      String file, List<String> arguments, Map<String, String> variables) {
    String shell = variables.getOrDefault("SystemRoot", "C:\\Windows") + "\\System32\\cmd.exe";
    return WindowsQuoting.batch(shell, file, arguments);
  }

  /** Finds a program. Unlike cmd.exe, it tries the working folder only for a name with a path. */
  private static @Nullable String locate(
      String program, Path directory, Map<String, String> variables) {
    boolean isPath = program.contains("/") || program.contains("\\");
    for (String folder : isPath ? List.of("") : entries(variables.getOrDefault("PATH", ""))) {
      for (String name : names(program, variables)) {
        try {
          Path file = directory.resolve(folder).resolve(name).normalize();
          if (Files.isRegularFile(file)) {
            return file.toString();
          }
        } catch (InvalidPathException e) {
          // One broken entry must not hide the rest of the PATH.
        }
      }
    }
    return null;
  }

  /** Returns the file names to try. A bare {@code npx} is left out, as it is a Unix script. */
  private static List<String> names(String program, Map<String, String> variables) {
    List<String> names = new ArrayList<>(List.of(program));
    for (String ending : entries(variables.getOrDefault("PATHEXT", ".COM;.EXE;.BAT;.CMD"))) {
      names.add(program + ending.toLowerCase(Locale.ROOT));
    }
    names.removeIf(RUNNABLE.asMatchPredicate().negate());
    return names;
  }

  private static List<String> entries(String list) {
    return Pattern.compile(";")
        .splitAsStream(list.replace("\"", ""))
        .map(String::strip)
        .filter(entry -> !entry.isEmpty())
        .toList();
  }
}
