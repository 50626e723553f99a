package dev.transom.impl.config;

import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Declares a value that a person enters in the setup phase.
 *
 * @param options the only values allowed, unless empty
 */
public record InputDefinition(
    String id,
    String description,
    boolean password,
    @Nullable String defaultValue,
    List<String> options) {

  /** Returns the variable with which the operator gives an input for everyone. */
  static String variableName(String id) {
    return "TRANSOM_INPUT_" + id.toUpperCase(Locale.ROOT).replaceAll("[^A-Z0-9]", "_");
  }
}
