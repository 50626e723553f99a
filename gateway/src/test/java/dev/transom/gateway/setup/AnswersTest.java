package dev.transom.gateway.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.bridge.session.ToolFilter;
import dev.transom.gateway.config.Input;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.json.JsonText;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class AnswersTest {
  @Test
  void aValueHasAtMostSixteenKibibytes() throws Exception {
    String longest = "x".repeat(16 * 1024);

    assertThat(read(longest)).containsEntry("key", longest);
    assertThatThrownBy(() -> read(longest + "x")).hasMessageContaining("at most 16384");
  }

  @Test
  void aValueHasNoControlCharacter() {
    assertThatThrownBy(() -> read("a\r\nb")).hasMessageContaining("control character");
  }

  @Test
  void aChoiceIsOneOfItsOptions() throws Exception {
    assertThat(read("test", "test", "live")).containsEntry("key", "test");
    assertThatThrownBy(() -> read("Test", "test", "live")).hasMessageContaining("Choose one");
  }

  private static Map<String, String> read(String value, String... options)
      throws Answers.Objection {
    Input input = new Input("key", "Key", false, null, List.of(options));
    Launch launch = new Launch.Stdio("node", List.of(), Map.of(), ".");
    ServerConfig server =
        new ServerConfig("vault", launch, List.of(input), List.of(), null, ToolFilter.ALL, false);
    return new Answers(server).read(JsonText.object().put("key", value).build());
  }
}
