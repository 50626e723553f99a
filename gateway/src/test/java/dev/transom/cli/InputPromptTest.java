package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.io.BufferedReader;
import java.io.StringReader;
import org.junit.jupiter.api.Test;

class InputPromptTest {
  private static final JsonArray FIELDS =
      new JsonArray(
          """
          [{"id":"key","description":"","password":true,"preset":"hidden","options":[]},
           {"id":"region","description":"Region","password":false,"preset":"eu","options":["eu","us"]}]
          """);

  private static InputPrompt reading(String text) {
    return new InputPrompt(null, new BufferedReader(new StringReader(text)));
  }

  @Test
  void takesALineForEachInputAsWindowsWritesThem() {
    assertThat(reading("\uFEFFk-1\r\n\r\n").ask(FIELDS))
        .isEqualTo(JsonObject.of("key", "k-1", "region", "eu"));
  }

  @Test
  void namesTheInputThatHasNoLine() {
    assertThatThrownBy(() -> reading("k-1").ask(FIELDS)).hasMessageContaining("\"region\"");
  }

  @Test
  void showsOptionsAndDefaultsButNoPassword() {
    assertThat(InputPrompt.label(FIELDS.getJsonObject(0))).isEqualTo("key");
    assertThat(InputPrompt.label(FIELDS.getJsonObject(1))).isEqualTo("Region (eu, us) [eu]");
  }
}
