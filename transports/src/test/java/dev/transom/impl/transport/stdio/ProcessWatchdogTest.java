package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** With bash and no {@code /proc}, the script takes the way that it takes on macOS. */
@EnabledOnOs(OS.LINUX)
class ProcessWatchdogTest {
  private final List<Process> started = new ArrayList<>();

  @AfterEach
  void endProcesses() {
    started.forEach(Process::destroyForcibly);
  }

  @ParameterizedTest
  @CsvSource({"/bin/sh, true", "/bin/bash, false"})
  void endsTheMarkedAndTheWatchedProcessesAndNoOthers(String shell, boolean hasProc)
      throws Exception {
    ProcessWatchdog watchdog = new ProcessWatchdog(shell, hasProc);
    watchdog.start();
    Process marked = start("exec sleep 60", watchdog.newMarker());
    Process watched = start("trap '' TERM; sleep 60 & echo $!; exec sleep 60", "none");
    Process ofTheProgram = start("exec sleep 60", "none");
    Process ofAnother = start("exec sleep 60", new ProcessWatchdog(shell, hasProc).newMarker());
    ProcessHandle child =
        ProcessHandle.of(Long.parseLong(watched.inputReader(UTF_8).readLine())).orElseThrow();
    watchdog.watch(watched.toHandle());
    watchdog.close();

    assertThat(marked.waitFor()).as("ended by SIGTERM").isEqualTo(128 + 15);
    assertThat(watched.waitFor()).as("ended by SIGKILL").isEqualTo(128 + 9);
    while (ProcessTable.isRunning(child)) {
      Thread.sleep(10);
    }
    assertThat(List.of(ofTheProgram, ofAnother)).allMatch(Process::isAlive);
  }

  @ParameterizedTest
  @CsvSource({"proc, 1", "ps, 2001-1-00:00:00"})
  void sparesALaterProcessWithAKnownId(String table, String earlierStart) throws Exception {
    Process later = start("exec sleep 60", "none");
    Path file = Path.of(ProcessWatchdog.class.getResource("watchdog.sh").toURI());
    ProcessBuilder builder =
        new ProcessBuilder("/bin/sh", "-c", Files.readString(file), "sh", "detached");
    builder.environment().putAll(Map.of("TABLE", table, "GATEWAY", UUID.randomUUID().toString()));
    Process script = builder.redirectError(ProcessBuilder.Redirect.DISCARD).start();
    try (var input = script.outputWriter(UTF_8)) {
      input.write(later.pid() + "@" + earlierStart + "\n");
    }
    assertThat(script.waitFor()).isZero();
    assertThat(later.isAlive()).isTrue();
  }

  private Process start(String command, String marker) throws IOException {
    ProcessBuilder builder = new ProcessBuilder("/bin/sh", "-c", command);
    builder.environment().put(ProcessTable.MARKER_VARIABLE, marker);
    started.add(builder.start());
    return started.get(started.size() - 1);
  }
}
