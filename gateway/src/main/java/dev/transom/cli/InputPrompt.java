package dev.transom.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.transport.log.LogText;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.io.BufferedReader;
import java.io.Console;
import java.io.IOException;
import java.io.InputStreamReader;
import org.jspecify.annotations.Nullable;

/**
 * Asks for a server's inputs.
 *
 * @param terminal null if the values come from {@code lines}, one in each
 */
record InputPrompt(@Nullable Console terminal, BufferedReader lines) {
  static InputPrompt forThisProcess() {
    return new InputPrompt(
        Terminal.find(), new BufferedReader(new InputStreamReader(System.in, UTF_8)));
  }

  /** Returns a value for each field of a form. An empty line stands for the field's default. */
  JsonObject ask(JsonArray fields) {
    JsonObject values = new JsonObject();
    for (int i = 0; i < fields.size(); i++) {
      JsonObject field = fields.getJsonObject(i);
      String id = field.getString("id");
      String line = read(field);
      if (line == null) {
        throw new ConfigException(
            "The input has ended before a value for \"%s\". Give one line for each input."
                .formatted(LogText.sanitize(id)));
      }
      values.put(id, line.isEmpty() ? field.getString("preset", "") : line);
    }
    return values;
  }

  /** Tells the person why the values are refused. Throws if nobody is there to type others. */
  void reject(String why) {
    if (terminal == null) {
      throw new ConfigException(LogText.sanitize(why));
    }
    terminal.printf("%s%n", LogText.sanitize(why));
  }

  private @Nullable String read(JsonObject field) {
    if (terminal == null) {
      try {
        String line = lines.readLine();
        // PowerShell and Notepad begin a text with a byte order mark.
        return line == null ? null : line.replace("\uFEFF", "");
      } catch (IOException e) {
        throw new ConfigException("The input cannot be read: " + e.getMessage());
      }
    } else if (!field.getBoolean("password")) {
      return terminal.readLine("%s: ", label(field));
    }
    char[] typed = terminal.readPassword("%s: ", label(field));
    return typed == null ? null : new String(typed);
  }

  static String label(JsonObject field) {
    JsonArray options = field.getJsonArray("options");
    String preset = field.getBoolean("password") ? null : field.getString("preset");
    String description = field.getString("description", "");
    return LogText.sanitize(
        (description.isBlank() ? field.getString("id") : description)
            + (options.isEmpty()
                ? ""
                : " (" + String.join(", ", options.stream().map(String::valueOf).toList()) + ")")
            + (preset == null ? "" : " [" + preset + "]"));
  }
}
