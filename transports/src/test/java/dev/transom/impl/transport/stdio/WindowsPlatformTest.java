package dev.transom.impl.transport.stdio;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WindowsPlatformTest {
  private final Map<String, String> variables = new LinkedHashMap<>();

  @TempDir Path folder;

  @BeforeEach
  void installNode() throws IOException {
    Path node = Files.createDirectory(folder.resolve("node js"));
    for (String file : List.of("node.exe", "npx", "npx.js", "npx.cmd", "both.exe", "both.cmd")) {
      Files.createFile(node.resolve(file));
    }
    Files.createFile(node.resolve("cmd.exe"));
    Files.createFile(folder.resolve("npx.exe"));
    variables.put("Path", ";missing;\"" + node + "\";");
    variables.put("PATHEXT", ".JS;.EXE;.CMD");
    variables.put("SYSTEMROOT", "D:\\Win");
  }

  @Test
  void npxIsItsBatchFileOnThePathAndNothingInTheWorkingFolder() {
    assertThat(prepare("npx", "-y", "@a/b", "a & b").command())
        .containsExactly(
            "D:\\Win\\System32\\cmd.exe",
            "/d",
            "/v:off",
            "/e:on",
            "/s",
            "/c",
            "\"\"" + folder + "/node js/npx.cmd\" -y @a/b \"a & b\"\"");
  }

  @Test
  void aProgramIsFoundByItsEndingsInOrderOrByItsPath() {
    assertThat(prepare("both", "a & b").command())
        .containsExactly(folder + "/node js/both.exe", "a & b");
    assertThat(prepare("both.cmd").command()).endsWith("\"\"" + folder + "/node js/both.cmd\"\"");
    assertThat(prepare("./npx").command()).containsExactly(folder + "/npx.exe");
    assertThat(prepare("npx.js")).isNull();
    assertThat(prepare("uvx")).isNull();
  }

  @Test
  void aShellThatOnlyWrapsABatchFileIsLeftOut() {
    assertThat(prepare("cmd", "/C", "npx", "a&b").command())
        .isEqualTo(prepare("npx", "a&b").command());
    assertThat(prepare("cmd", "/c", "node", "&&", "npx").command())
        .containsExactly(folder + "/node js/cmd.exe", "/c", "node", "&&", "npx");
  }

  @Test
  void theLastSpellingOfAVariableWins() {
    variables.put("path", folder.toString());
    ProcessBuilder builder = prepare("npx");
    assertThat(builder.command()).containsExactly(folder + "/npx.exe");
    assertThat(builder.environment()).containsOnlyKeys("Path", "PATHEXT", "SYSTEMROOT");
  }

  @Test
  void aLineBreakIsNotGivenToABatchFile() {
    assertThatThrownBy(() -> prepare("npx", "a\nb")).hasMessageContaining("line break");
    assertThat(prepare("node", "a\nb").command()).endsWith("a\nb");
  }

  private ProcessBuilder prepare(String program, String... arguments) {
    return new WindowsPlatform()
        .prepare(new ProcessCommand(program, List.of(arguments), variables, ""), folder);
  }
}
