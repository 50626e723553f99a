package dev.transom.cli.log;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import io.vertx.core.json.JsonObject;
import java.time.Instant;
import org.junit.jupiter.api.Test;

class LogFormatTest {
  private static final Instant TIME = Instant.parse("2026-12-21T15:04:05.678901Z");
  private static final String FORGED = "a\n15:04:05 ERROR b\u2028c";

  @Test
  void aJsonEntryHasTheFormatOfVersionOne() {
    assertThat(LogFormat.JSON.write(TIME, Level.WARN, "server", "[a] \"é\"", null))
        .isEqualTo(
            """
            {"v":1,"time":"2026-12-21T15:04:05.678Z","level":"warn","logger":"server","message":"[a] \\"é\\""}\
            """);
  }

  @Test
  void aJsonEntryIsOneLineWithItsStack() {
    String line = LogFormat.JSON.write(TIME, Level.ERROR, "a", FORGED, new Exception(FORGED));
    assertThat(line).doesNotContain("\n", "\u2028");
    assertThat(new JsonObject(line).getString("message")).startsWith("a\n15:04:05");
    assertThat(new JsonObject(line).getString("stack")).contains("at dev.transom.");
  }

  @Test
  void onlyTheFirstLineOfATextEntryIsNotIndented() {
    String entry = LogFormat.TEXT.write(TIME, Level.WARN, "a", FORGED, new Exception(FORGED));
    assertThat(entry.lines().limit(1))
        .allMatch(line -> line.matches("\\d\\d:\\d\\d:05 WARN a 15:04:05 ERROR b c"));
    assertThat(entry.lines().skip(1)).isNotEmpty().allMatch(line -> line.startsWith("\t"));
  }
}
