package dev.transom.transports.stdio;

import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Starts a command, and says in plain words why it could not. Blocks. */
final class Launcher {
  private static final boolean WINDOWS = File.separatorChar == '\\';

  private Launcher() {}

  /** The last step, which connects the streams. */
  interface Spawn {
    Plumbing start(ProcessBuilder builder) throws IOException;
  }

  static Plumbing start(Command command, String mark, ServerLog log, Spawn spawn) {
    try {
      Path directory = Path.of(command.directory());
      if (!Files.isDirectory(directory)) {
        throw cannotStart(log, "its working directory does not exist", directory);
      }
      List<String> words = new ArrayList<>();
      words.add(locate(command, directory, log).toString());
      words.addAll(command.arguments());
      ProcessBuilder builder = new ProcessBuilder(words).directory(directory.toFile());
      builder.environment().clear();
      builder.environment().putAll(command.environment());
      builder.environment().put(ProcessTable.MARK, mark);
      if (!WINDOWS) {
        AsciiLocale.protect(builder);
      }
      return spawn.start(builder);
    } catch (IOException | IllegalArgumentException e) {
      throw cannotStart(log, "the system refused to run its command", e.getMessage());
    }
  }

  /**
   * The JDK would search the gateway's PATH, where a shell searches the one that the config set.
   */
  private static Path locate(Command command, Path directory, ServerLog log) {
    String program = command.program();
    Map<String, String> environment = command.environment();
    boolean isPath = program.contains("/") || program.contains(File.separator);
    String folders = isPath ? "" : environment.getOrDefault("PATH", "/usr/local/bin:/usr/bin:/bin");
    String endings = WINDOWS ? environment.getOrDefault("PATHEXT", ".EXE;.CMD") + ";" : "";
    for (String folder : folders.split(File.pathSeparator, -1)) {
      for (String ending : endings.split(";", -1)) {
        Path file = directory.resolve(folder).resolve(program + ending);
        if (Files.isRegularFile(file) && Files.isExecutable(file)) {
          return file;
        }
      }
    }
    boolean exists = isPath && Files.exists(directory.resolve(program));
    String hint = program.contains(" ") ? " (its arguments belong in \"args\")" : "";
    throw cannotStart(
        log,
        exists ? "its command is not executable" : "its command was not found" + hint,
        program);
  }

  private static Failure cannotStart(ServerLog log, String why, @Nullable Object detail) {
    log.ended("could not start: " + why + ": " + detail);
    return log.failure(
        Failure.BAD_GATEWAY,
        "could not start: " + why + ". Check its entry in the gateway's config.");
  }
}
