package dev.transom.impl.config;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * A setting with gaps for a person's inputs. What fills a gap is never looked at again.
 *
 * @param texts what stands before, between and after the gaps: one more than there are gaps
 * @param gaps the ids of the inputs
 */
public record InputTemplate(List<String> texts, List<String> gaps) {
  public static InputTemplate of(String text) {
    return new InputTemplate(List.of(text), List.of());
  }

  String fill(UnaryOperator<String> valueOfInput) {
    StringBuilder filled = new StringBuilder(texts.get(0));
    for (int i = 0; i < gaps.size(); i++) {
      filled.append(valueOfInput.apply(gaps.get(i))).append(texts.get(i + 1));
    }
    return filled.toString();
  }

  boolean startsWith(String inputId) {
    for (int i = 0; i < gaps.size() && texts.get(i).isEmpty(); i++) {
      if (gaps.get(i).equals(inputId)) {
        return true;
      }
    }
    return false;
  }

  JsonSlice toJson() {
    return JsonSlice.array(
        Stream.concat(texts.stream(), gaps.stream()).map(JsonSlice::quote).toList());
  }
}
