package dev.transom.impl.transport.stdio;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs this system's way, and that of macOS, whose {@code sh} is bash. */
class DetachedProcessTest {
  @TempDir Path folder;

  private DetachedProcess start(boolean asOnMacOs, String script, String argument)
      throws IOException {
    ProcessCommand command =
        new ProcessCommand(
            "/bin/sh",
            List.of("-c", script, "sh", argument),
            Map.of("PATH", "/usr/bin:/bin", ProcessTable.MARKER_VARIABLE, "outer"),
            folder.toString());
    return asOnMacOs
        ? DetachedProcess.start(command, DetachedProcess.withJobControl("/bin/bash", command))
        : DetachedProcess.start(command);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFailureHasItsOutputAndItsExitCode(boolean asOnMacOs) throws Exception {
    String argument = "a b; $(é) \"'";
    DetachedProcess process = start(asOnMacOs, "echo \"$1$TRANSOM_PROCESS\" >&2; exit 3", argument);
    OptionalInt code = process.poll();
    for (; code.isEmpty(); code = process.poll()) {
      Thread.sleep(5);
    }
    assertThat(code).hasValue(3);
    assertThat(process.output()).isEqualTo(argument + "\n");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDetachedProcessLeadsItsOwnGroupAndIsNoDescendant(boolean asOnMacOs) throws Exception {
    DetachedProcess process = start(asOnMacOs, "echo $$ $(ps -o pgid= -p $$); exec sleep $1", "60");
    while (process.poll().isEmpty() && !process.output().endsWith("\n")) {
      Thread.sleep(5);
    }
    String[] ids = process.output().strip().split(" ", -1);
    ProcessHandle started = ProcessHandle.of(Long.parseLong(ids[0])).orElseThrow();
    try {
      process.detach();
      assertThat(ids[1]).isEqualTo(ids[0]);
      assertThat(ProcessTable.isRunning(started)).isTrue();
      assertThat(ProcessHandle.current().descendants()).doesNotContain(started);
    } finally {
      started.destroyForcibly();
    }
  }
}
