package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EnvFileTest {
  @TempDir Path folder;

  @Test
  void unicodeLineSeparatorsDoNotEndALine() throws IOException {
    assertThat(read("# a\u2028B=1\nA=x\u0085y\n")).isEqualTo(Map.of("A", "x\u0085y"));
  }

  @Test
  void aNulIsRefusedWithItsLine() {
    assertThatThrownBy(() -> read("A=1\nB=x\0y\n"))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("env:2: this value holds a NUL");
  }

  private Map<String, String> read(String text) throws IOException {
    return EnvFile.read(Files.writeString(folder.resolve("env"), text));
  }
}
