package dev.transom.impl.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class InputFormTest {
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
      throws InputForm.InvalidInputException {
    InputDefinition input = new InputDefinition("key", "Key", false, null, List.of(options));
    UpstreamSpec launch = new UpstreamSpec.Stdio("node", List.of(), Map.of(), ".");
    ServerConfig server =
        new ServerConfig(
            "vault", launch, List.of(input), List.of(), null, ToolFilter.ALL, false, null);
    return new InputForm(server).read(JsonSlice.object().put("key", value).build());
  }
}
