package dev.transom.cli.log;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LogFileTest {
  @TempDir Path folder;

  @Test
  void itKeepsTwoPrivateFilesOfWholeLinesAcrossStarts() throws IOException {
    Path home = folder.resolve("home");
    Path file = LogFile.path(home, 1);
    String line = "x".repeat(999);
    for (int start = 0; start < 5; start++) {
      try (PrintStream log =
          new PrintStream(new LogFile(file, OutputStream.nullOutputStream()), true, UTF_8)) {
        for (int i = 0; i < 1000; i++) {
          log.println(line);
        }
      }
    }
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(home)))
        .isEqualTo("rwx------");
    assertThat(home.toFile().list()).containsExactlyInAnyOrder("gateway-1.log", "gateway-1.log.1");
    for (Path each : new Path[] {file, home.resolve("gateway-1.log.1")}) {
      assertThat(Files.size(each)).isLessThanOrEqualTo(LogFile.MAX_BYTES);
      assertThat(Files.readAllLines(each)).containsOnly(line);
      assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(each)))
          .isEqualTo("rw-------");
    }
  }

  @Test
  void theCopyGetsOnlyWhatComesBeforeItIsStopped() throws IOException {
    ByteArrayOutputStream copy = new ByteArrayOutputStream();
    try (LogFile log = new LogFile(folder.resolve("log"), copy)) {
      log.write('a');
      log.stopCopying();
      log.write('b');
    }
    assertThat(copy.toString(UTF_8)).isEqualTo("a");
    assertThat(folder.resolve("log")).hasContent("ab");
  }
}
