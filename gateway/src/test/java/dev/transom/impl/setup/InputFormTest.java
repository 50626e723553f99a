package dev.transom.impl.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.InputTemplate;
import dev.transom.impl.config.OAuthConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class InputFormTest {
  private static final UpstreamSpec STDIO =
      new UpstreamSpec.Stdio("node", List.of(), Map.of(), ".");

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

  @ParameterizedTest
  @ValueSource(strings = {"", "   ", "\t\n", "\u00a0\u200b\u3000"})
  void aKeyOfOnlySpacesIsRefused(String blank) {
    assertThatThrownBy(() -> read(blank)).hasMessage("Fill this in.");
  }

  @ParameterizedTest
  @ValueSource(strings = {" a b ", "a b\r\n", "\ufeffa b\u00a0"})
  void theSpacesAroundAPastedKeyAreDropped(String pasted) throws Exception {
    assertThat(read(pasted)).containsEntry("key", "a b");
  }

  @Test
  void anInputWhoseDefaultIsEmptyMayStayEmpty() throws Exception {
    InputDefinition optional = new InputDefinition("key", "Key", false, "", List.of());

    assertThat(read(STDIO, optional, " ")).containsEntry("key", "");
  }

  @Test
  void aPastedBearerIsDroppedOnlyWhereTheHeaderHasThatWord() throws Exception {
    InputDefinition input = new InputDefinition("key", "Key", true, null, List.of());

    assertThat(read(remote("Bearer "), input, " bearer  abc")).containsEntry("key", "abc");
    assertThat(read(remote(""), input, "Bearer abc")).containsEntry("key", "Bearer abc");
  }

  private static UpstreamSpec remote(String beforeKey) {
    return new UpstreamSpec.Remote(
        InputTemplate.of("http://127.0.0.1:1/"),
        Map.of("Authorization", new InputTemplate(List.of(beforeKey, ""), List.of("key"))),
        false,
        OAuthConfig.DEFAULT);
  }

  private static Map<String, String> read(String value, String... options)
      throws InputForm.InvalidInputException {
    return read(STDIO, new InputDefinition("key", "Key", false, null, List.of(options)), value);
  }

  private static Map<String, String> read(UpstreamSpec spec, InputDefinition input, String value)
      throws InputForm.InvalidInputException {
    ServerConfig server =
        new ServerConfig(
            "vault", spec, List.of(input), List.of(), null, ToolFilter.ALL, false, null);
    return new InputForm(server).read(JsonSlice.object().put("key", value).build());
  }
}
