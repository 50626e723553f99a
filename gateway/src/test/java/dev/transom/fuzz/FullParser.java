package dev.transom.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertFalse;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.transom.impl.transport.json.JsonSlice;
import java.io.IOException;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Jackson, held to RFC 8259 and UTF-8. Of a repeated key it takes the last, and we the first. */
final class FullParser {
  private static final ObjectMapper JACKSON =
      new ObjectMapper(
              JsonFactory.builder()
                  .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
                  .streamReadConstraints(
                      StreamReadConstraints.builder()
                          .maxNestingDepth(Integer.MAX_VALUE)
                          .maxNumberLength(Integer.MAX_VALUE)
                          .build())
                  .build())
          .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

  private static final Pattern ESCAPE =
      Pattern.compile(
          "\\\\(?:u[dD][89abAB]\\p{XDigit}{2}\\\\u[dD][c-fC-F]\\p{XDigit}{2}|(u[dD][89a-fA-F]\\p{XDigit}{2})|.)");

  private FullParser() {}

  /** Returns the missing node for what is absent or no JSON. */
  static JsonNode read(@Nullable JsonSlice text) {
    try {
      return text == null
          ? MissingNode.getInstance()
          : JACKSON.readTree(withoutHalfPairs(UTF_8.newDecoder().decode(text.buffer())));
    } catch (IOException notJson) {
      return MissingNode.getInstance();
    }
  }

  /**
   * Replaces halves of surrogate pairs, which the RFC allows and Jackson refuses in a key. The
   * replacement is not our U+FFFD, so a name that holds one still differs between the two parsers.
   */
  private static String withoutHalfPairs(CharSequence json) {
    return ESCAPE.matcher(json).replaceAll(escape -> escape.group(1) == null ? "$0" : "\\\\ue000");
  }

  static JsonNode assertJson(JsonSlice text) {
    JsonNode tree = read(text);
    assertFalse(tree.isMissingNode(), () -> "not JSON: " + text);
    return tree;
  }
}
