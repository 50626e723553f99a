package dev.transom.impl.setup;

import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Builds the form that asks for a server's inputs, and validates what a person filled in. */
public final class InputForm {
  private static final int MAX_VALUE_LENGTH = 16 * 1024;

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

  /** Validates an object with a string for each input's id, and returns the values. */
  public Map<String, String> read(JsonSlice values) throws InvalidInputException {
    Map<String, String> inputs = new HashMap<>();
    for (InputDefinition input : server.inputs()) {
      String value = values.stringMember(input.id());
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
