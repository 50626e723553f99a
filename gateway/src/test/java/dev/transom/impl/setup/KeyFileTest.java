package dev.transom.impl.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.ConfigException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KeyFileTest {
  @TempDir Path home;

  @Test
  void aKeyOfALaterFormatIsRefusedAndKept() throws Exception {
    Path file = Files.writeString(home.resolve("key"), "{\"version\":2}");

    assertThatThrownBy(() -> KeyFile.load(home))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("Upgrade it");
    assertThat(file).hasContent("{\"version\":2}");
  }

  @Test
  void aHomeThatIsNoPathGivesAnErrorThatNamesTheVariable() {
    assertThatThrownBy(() -> KeyFile.home(Map.of("TRANSOM_HOME", "a\0b")))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("TRANSOM_HOME");
  }

  @Test
  void anUnusableHomeGivesAnErrorThatNamesTheVariable() throws Exception {
    Path file = Files.createFile(home.resolve("file"));

    assertThatThrownBy(() -> KeyFile.load(file))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("TRANSOM_HOME");
  }
}
