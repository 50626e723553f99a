package dev.transom.impl.transport.fastpath;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Compares long strings with short ones, which the scanner reads alone. A char is one byte. */
class StringAutomatonTest {
  private static final FieldSelector FIELDS = FieldSelector.of("a");
  private static final List<String> CHARACTERS =
      List.of("a", " ", "0", "u", "é", "ह", "한", "世", "\\\"", "\\\\", "\\n", "\\/", "\\u00E9");

  private final Random random = new Random(21);

  @Test
  void eachByteInEachStateIsJudgedAsInAShortString() {
    List<String> beginnings =
        List.of("", "\\", "\\u", "\\u0", "\\u00", "\\u000", "\303", "\344", "\340", "\355", "\360");
    List<String> endings = List.of("", "n", "0", "00", "000", "0000", "\240", "\240\240");
    for (String head : List.of("\\n".repeat(100), "\\n".repeat(100) + "a")) {
      for (String beginning : beginnings) {
        for (char b = 0; b < 256; b++) {
          for (String ending : endings) {
            assertJudgedAsIfShort(head, beginning + b + ending, "\\n".repeat(40));
          }
        }
      }
    }
  }

  @Test
  void damageIsFoundAtAnyPlaceInAnyText() {
    for (int round = 0; round < 10_000; round++) {
      StringBuilder damaged = new StringBuilder(text(4) + bytesOf("😀") + text(4));
      if (round % 4 > 0) {
        damaged.setCharAt(random.nextInt(damaged.length()), (char) random.nextInt(256));
      }
      assertJudgedAsIfShort(text(random.nextInt(200)), damaged.toString(), text(50));
    }
  }

  @Test
  void validTextIsSkippedUpToItsLastBlock() {
    for (int round = 0; round < 1000; round++) {
      byte[] bytes = text(random.nextInt(200)).getBytes(ISO_8859_1);
      assertThat(bytes.length - StringAutomaton.skipValid(bytes, 0, bytes.length))
          .isLessThan(StringAutomaton.BLOCK_BYTES + "\\u00E9".length());
    }
  }

  @Test
  void aStringThatIsCutOffIsNotReadPastItsEnd() {
    byte[] bytes = ("\"" + text(300) + "\"").getBytes(ISO_8859_1);
    for (int end = 1; end < bytes.length; end++) {
      assertThat(FIELDS.scan(JsonSlice.of(bytes, 0, end)).syntaxError()).endsWith("byte " + end);
    }
  }

  private static void assertJudgedAsIfShort(String head, String middle, String tail) {
    String alone = syntaxError(" ".repeat(head.length()) + "\"" + middle + "xxxx\"");
    assertThat(syntaxError("\"" + head + middle + "xxxx" + tail + "\"")).isEqualTo(alone);
  }

  private static String syntaxError(String bytes) {
    return FIELDS.scan(JsonSlice.of(bytes.getBytes(ISO_8859_1))).syntaxError();
  }

  private String text(int characters) {
    StringBuilder text = new StringBuilder();
    random.ints(characters, 0, CHARACTERS.size()).mapToObj(CHARACTERS::get).forEach(text::append);
    return bytesOf(text.toString());
  }

  private static String bytesOf(String text) {
    return new String(text.getBytes(UTF_8), ISO_8859_1);
  }
}
