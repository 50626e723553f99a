package dev.transom.impl.config;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * A setting with placeholders for a person's inputs. An input's value is never expanded again.
 *
 * @param literals the text before, between and after the placeholders: one more than those
 * @param inputIds the input of each placeholder
 */
public record InputTemplate(List<String> literals, List<String> inputIds) {
  public static InputTemplate of(String text) {
    return new InputTemplate(List.of(text), List.of());
  }

  String fill(UnaryOperator<String> valueOfInput) {
    StringBuilder filled = new StringBuilder(literals.get(0));
    for (int i = 0; i < inputIds.size(); i++) {
      filled.append(valueOfInput.apply(inputIds.get(i))).append(literals.get(i + 1));
    }
    return filled.toString();
  }

  boolean startsWith(String inputId) {
    for (int i = 0; i < inputIds.size() && literals.get(i).isEmpty(); i++) {
      if (inputIds.get(i).equals(inputId)) {
        return true;
      }
    }
    return false;
  }

  JsonSlice toJson() {
    return JsonSlice.array(
        Stream.concat(literals.stream(), inputIds.stream()).map(JsonSlice::quote).toList());
  }
}
