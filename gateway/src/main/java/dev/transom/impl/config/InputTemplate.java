package dev.transom.impl.config;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * A setting with gaps for a person's inputs. What fills a gap is never looked at again.
 *
 * @param literals what stands before, between and after the gaps: one more than there are gaps
 * @param inputIds the ids of the inputs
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
