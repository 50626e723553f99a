package dev.transom.impl.approval;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class VisibleTextTest {
  private static String shown(String json) {
    return VisibleText.ofJson(JsonSlice.of(json), 1000);
  }

  @Test
  void keepsEveryMemberAndEveryDigit() {
    assertThat(
            shown(
                "{\"a\" : [1.10,9007199254740993, 1e400,{ },[]],\n\"a\":\"{,} \\\"\\n\\\\u0041\"}"))
        .isEqualTo(
            """
            {
              "a": [
                1.10,
                9007199254740993,
                1e400,
                {},
                []
              ],
              "a": "{,} \\"\\n\\\\u0041"
            }\
            """);
  }

  @ParameterizedTest
  @ValueSource(
      ints = {
        0x7F, 0x85, 0xA0, 0xAD, 0x61C, 0x200B, 0x2028, 0x202E, 0x2066, 0x3164, 0xFE0F, 0xFEFF
      })
  void escapesWhatCannotBeSeen(int character) {
    String escaped = "\"a\\u%04x\"".formatted(character);
    assertThat(shown("\"a" + Character.toString(character) + "\"")).isEqualTo(escaped);
    assertThat(shown(escaped)).isEqualTo(escaped);
  }

  @Test
  void showsTheLettersThatEscapesWouldHide() {
    assertThat(shown("\"\\u0072\\u006D \\u00e9\\ud83d\\ude00 \\u0022\\u005c\""))
        .isEqualTo("\"rm é😀 \\\"\\\\\"");
  }

  @Test
  void escapesATagCharacterAndHalfAPair() {
    assertThat(shown("\"" + Character.toString(0xE0041) + "\\ud83d\\u0041\""))
        .isEqualTo("\"\\udb40\\udc41\\ud83dA\"");
  }

  @Test
  void keepsANameOnItsLine() {
    assertThat(VisibleText.ofName("read\nArguments: {}")).isEqualTo("read\\u000aArguments: {}");
  }

  @Test
  void givesNothingInPlaceOfAPart() {
    assertThat(shown("\"" + "a".repeat(998) + "\"")).hasSize(1000);
    assertThat(shown("\"" + "a".repeat(999) + "\"")).isNull();
    assertThat(shown("\"" + "a".repeat(9999) + "\"")).isNull();
    assertThat(shown("\"" + Character.toString(0x7F).repeat(999) + "\"")).isNull();
  }
}
