package dev.transom.bench;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.util.Arrays;
import java.util.stream.IntStream;

/** Messages written as they look on the wire, and compared by example. */
final class Json {
  private static final JsonMapper STRICT = new JsonMapper();
  private static final JsonMapper LENIENT =
      JsonMapper.builder()
          .enable(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES, JsonReadFeature.ALLOW_SINGLE_QUOTES)
          .build();

  private Json() {}

  /** Reads a literal in JavaScript's style, with a value in the place of each {@code %s}. */
  static JsonNode json(String template, Object... values) {
    Object[] encoded = Arrays.stream(values).map(STRICT::<JsonNode>valueToTree).toArray();
    return read(LENIENT, template.formatted(encoded));
  }

  static JsonNode parse(String text) {
    return read(STRICT, text);
  }

  /** Returns whether a message contains everything that the example has. */
  static boolean matches(JsonNode example, JsonNode message) {
    if (example.getNodeType() != message.getNodeType()) {
      return false;
    } else if (example.isArray()) {
      return IntStream.range(0, example.size())
          .allMatch(i -> matches(example.get(i), message.path(i)));
    } else if (example.isObject()) {
      return example
          .propertyStream()
          .allMatch(field -> matches(field.getValue(), message.path(field.getKey())));
    }
    return example.equals(message);
  }

  private static JsonNode read(JsonMapper mapper, String text) {
    try {
      return mapper.readTree(text);
    } catch (JsonProcessingException e) {
      throw new IllegalArgumentException("Expected JSON but got " + text, e);
    }
  }
}
