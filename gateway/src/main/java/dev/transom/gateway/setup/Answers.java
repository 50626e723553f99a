package dev.transom.gateway.setup;

import dev.transom.gateway.config.Input;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.json.JsonText;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The form that asks for a server's inputs, and the check of what a person filled in. */
public final class Answers {
  private static final int LONGEST_VALUE = 16 * 1024;

  private final ServerConfig server;

  /** Says what is wrong with one value, without repeating it. */
  public static final class Objection extends Exception {
    private final String inputId;

    Objection(Input input, String message) {
      super(message, null, false, false);
      this.inputId = input.id();
    }
  }

  public Answers(ServerConfig server) {
    this.server = server;
  }

  public JsonText form(@Nullable Objection objection) {
    return JsonText.object()
        .put("server", server.name())
        .put("days", Grants.LIFETIME.toDays())
        .put(
            "inputs",
            JsonText.array(server.inputs().stream().map(input -> field(input, objection)).toList()))
        .build();
  }

  private static JsonText field(Input input, @Nullable Objection objection) {
    return JsonText.object()
        .put("id", input.id())
        .put("description", input.description())
        .put("password", input.password())
        .put("preset", input.preset())
        .put("options", JsonText.array(input.options().stream().map(JsonText::quote).toList()))
        .put(
            "objection",
            objection != null && objection.inputId.equals(input.id())
                ? objection.getMessage()
                : null)
        .build();
  }

  /** Takes an object with a string for each input's id. */
  public Map<String, String> read(JsonText values) throws Objection {
    Map<String, String> inputs = new HashMap<>();
    for (Input input : server.inputs()) {
      String value = values.stringMember(input.id());
      String objection = value == null ? "Fill this in." : objection(input, value);
      if (objection != null) {
        throw new Objection(input, objection);
      }
      inputs.put(input.id(), value);
    }
    return Map.copyOf(inputs);
  }

  private @Nullable String objection(Input input, String value) {
    if (value.length() > LONGEST_VALUE) {
      return "It can have at most " + LONGEST_VALUE + " characters.";
    } else if (value.chars().anyMatch(Character::isISOControl)) {
      return "It cannot hold a line break or another control character.";
    } else if (!input.options().isEmpty()) {
      return input.options().contains(value) ? null : "Choose one of the options.";
    }
    return server.launch().objection(input.id(), value);
  }
}
