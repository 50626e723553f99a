package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Starts a process that outlives this one, also when this one's whole group or tree is killed.
 *
 * <p>A shell starts it in a process group of its own, and waits for it. So its output and its exit
 * code can be read for as long as it is starting. {@link #detach} kills that shell, and the process
 * is then no descendant any more. On Windows, Java gives the shell a console of its own.
 */
public final class DetachedProcess {
  private static final int MAX_OUTPUT_BYTES = 16 * 1024;
  private static final long KILL_TIMEOUT_SECONDS = 2;

  private final Process shell;
  private byte[] output = new byte[0];

  private DetachedProcess(Process shell) {
    this.shell = shell;
  }

  /** Starts a command, whose program is a path. It gets none of this process's streams. */
  public static DetachedProcess start(ProcessCommand command) throws IOException {
    if (ProcessPlatform.CURRENT instanceof WindowsPlatform) {
      String cmd =
          System.getenv().getOrDefault("SystemRoot", "C:\\Windows") + "\\System32\\cmd.exe";
      return start(command, WindowsQuoting.batch(cmd, command.program(), command.arguments()));
    }
    return Stream.of("/usr/bin/setsid", "/bin/setsid")
            .anyMatch(file -> Files.isExecutable(Path.of(file)))
        ? start(command, withSetsid(command))
        : start(command, withJobControl("/bin/sh", command));
  }

  /** Without the {@code exit}, the shell would replace itself with the command. */
  private static List<String> withSetsid(ProcessCommand command) {
    return script(
        "/bin/sh", "\"$(PATH=/usr/bin:/bin command -v setsid)\" \"$@\"; exit $?", command);
  }

  /** For macOS, which has no {@code setsid}. Its {@code sh} has job control without a terminal. */
  static List<String> withJobControl(String shell, ProcessCommand command) {
    return script(shell, "set -m; \"$@\" & set +m; wait $!", command);
  }

  private static List<String> script(String shell, String script, ProcessCommand command) {
    List<String> words = new ArrayList<>(List.of(shell, "-c", script, "sh", command.program()));
    words.addAll(command.arguments());
    return words;
  }

  static DetachedProcess start(ProcessCommand command, List<String> words) throws IOException {
    ProcessBuilder builder =
        new ProcessBuilder(words)
            .directory(Path.of(command.directory()).toFile())
            .redirectErrorStream(true);
    builder.environment().clear();
    builder.environment().putAll(command.environment());
    // A gateway that has started this process would find the new one by it, and end that too.
    builder.environment().remove(ProcessTable.MARKER_VARIABLE);
    if (ProcessPlatform.CURRENT instanceof PosixPlatform) {
      LocaleWorkaround.encode(builder);
    }
    Process shell = builder.start();
    shell.getOutputStream().close();
    return new DetachedProcess(shell);
  }

  /** Takes what it has printed, without blocking, and returns its exit code if it has ended. */
  public OptionalInt poll() throws IOException {
    boolean ended = !shell.isAlive();
    InputStream printed = shell.getInputStream();
    byte[] more = printed.readNBytes(printed.available());
    byte[] all = Arrays.copyOf(output, output.length + more.length);
    System.arraycopy(more, 0, all, output.length, more.length);
    output = Arrays.copyOfRange(all, Math.max(0, all.length - MAX_OUTPUT_BYTES), all.length);
    return ended ? OptionalInt.of(shell.exitValue()) : OptionalInt.empty();
  }

  /** Returns the end of what {@link #poll} has taken from its stdout and stderr. */
  public String output() {
    return new String(output, UTF_8);
  }

  /** Lets the process run on by itself, and closes the pipe of its output. Blocks. */
  public void detach() throws InterruptedException {
    shell.destroyForcibly().waitFor(KILL_TIMEOUT_SECONDS, TimeUnit.SECONDS);
  }
}
