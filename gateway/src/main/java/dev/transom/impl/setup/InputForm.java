package dev.transom.impl.setup;

import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Builds the form that asks for a server's inputs, and validates what a person filled in. */
public final class InputForm {
  private static final int MAX_VALUE_LENGTH = 16 * 1024;
  private static final Pattern BEARER = Pattern.compile("^Bearer +", Pattern.CASE_INSENSITIVE);

  private final ServerConfig server;

  /** Says what is wrong with one value, without repeating it. */
  public static final class InvalidInputException extends Exception {
    private final String inputId;

    InvalidInputException(InputDefinition input, String message) {
      super(message, null, false, false);
      this.inputId = input.id();
    }
  }

  public InputForm(ServerConfig server) {
    this.server = server;
  }

  public JsonSlice form(@Nullable InvalidInputException error) {
    return JsonSlice.object()
        .put("server", server.name())
        .put("days", GrantCodec.LIFETIME.toDays())
        .put(
            "inputs",
            JsonSlice.array(server.inputs().stream().map(input -> field(input, error)).toList()))
        .build();
  }

  private static JsonSlice field(InputDefinition input, @Nullable InvalidInputException error) {
    return JsonSlice.object()
        .put("id", input.id())
        .put("description", input.description())
        .put("password", input.password())
        .put("preset", input.defaultValue())
        .put("options", JsonSlice.array(input.options().stream().map(JsonSlice::quote).toList()))
        .put(
            "objection",
            error != null && error.inputId.equals(input.id()) ? error.getMessage() : null)
        .build();
  }

  /**
   * Validates what a person typed, an object with a string for each input's id. Returns the values
   * without what is often pasted along with a key.
   */
  public Map<String, String> read(JsonSlice values) throws InvalidInputException {
    return read(input -> clean(input, values.stringMember(input.id())));
  }

  /** Validates the values of a grant, and returns them exactly as they were saved. */
  Map<String, String> readSaved(JsonSlice values) throws InvalidInputException {
    return read(input -> values.stringMember(input.id()));
  }

  /** Returns null for a blank value, unless the input's default shows that it is optional. */
  private @Nullable String clean(InputDefinition input, @Nullable String value) {
    if (value == null || input.options().contains(value)) {
      return value;
    }
    String cleaned = strip(value);
    if (followsBearer(input)) {
      cleaned = BEARER.matcher(cleaned).replaceFirst("");
    }
    return cleaned.isEmpty() && !"".equals(input.defaultValue()) ? null : cleaned;
  }

  /** Strips white space, and the invisible characters that come with text from a web page. */
  private static String strip(String value) {
    int start = 0;
    int end = value.length();
    while (start < end && isInvisible(value.charAt(start))) {
      start++;
    }
    while (start < end && isInvisible(value.charAt(end - 1))) {
      end--;
    }
    return value.substring(start, end);
  }

  private static boolean isInvisible(char c) {
    return Character.isWhitespace(c) || Character.isSpaceChar(c) || c == 0x200B || c == 0xFEFF;
  }

  /** Tells whether the config has a header of the form {@code Bearer ${input:id}} for an input. */
  private boolean followsBearer(InputDefinition input) {
    return server.spec() instanceof UpstreamSpec.Remote remote
        && remote.headers().values().stream()
            .anyMatch(
                header ->
                    header.inputIds().equals(List.of(input.id()))
                        && BEARER.matcher(header.literals().get(0)).matches());
  }

  private Map<String, String> read(Function<InputDefinition, @Nullable String> values)
      throws InvalidInputException {
    Map<String, String> inputs = new HashMap<>();
    for (InputDefinition input : server.inputs()) {
      String value = values.apply(input);
      String error = value == null ? "Fill this in." : validate(input, value);
      if (error != null) {
        throw new InvalidInputException(input, error);
      }
      inputs.put(input.id(), value);
    }
    return Map.copyOf(inputs);
  }

  private @Nullable String validate(InputDefinition input, String value) {
    if (value.length() > MAX_VALUE_LENGTH) {
      return "It can have at most " + MAX_VALUE_LENGTH + " characters.";
    } else if (value.chars().anyMatch(Character::isISOControl)) {
      return "It cannot hold a line break or another control character.";
    } else if (!input.options().isEmpty()) {
      return input.options().contains(value) ? null : "Choose one of the options.";
    }
    return server.spec().validateInput(input.id(), value);
  }
}
