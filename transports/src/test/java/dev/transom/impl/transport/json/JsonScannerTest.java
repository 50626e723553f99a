package dev.transom.impl.transport.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.Set;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The scanner against Jackson, which parses in full. */
class JsonScannerTest {
  private static final ObjectMapper JACKSON =
      new ObjectMapper().enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);
  private static final FieldSelector FIELDS =
      FieldSelector.of("id", "method", "params.name", "params.params.id").watching("name");

  @Provide
  Arbitrary<String> values() {
    return JsonTexts.values();
  }

  @Provide
  Arbitrary<String> objects() {
    return JsonTexts.objects(
        Arbitraries.oneOf(
            JsonTexts.values(2), JsonTexts.objects(JsonTexts.objects(JsonTexts.values(1)))));
  }

  @Provide
  Arbitrary<String> strings() {
    return JsonTexts.strings();
  }

  /** JSON with a few bytes changed, added or dropped: most of it is broken, and some is not. */
  @Provide
  Arbitrary<byte[]> damaged() {
    byte[] telling = "\"\\{}[],:-+.eE01u \n\0".getBytes(UTF_8);
    return Combinators.combine(JsonTexts.values(), Arbitraries.longs())
        .as(
            (json, seed) -> {
              Random random = new Random(seed);
              byte[] bytes = json.getBytes(UTF_8);
              for (int edits = 1 + random.nextInt(2); edits > 0 && bytes.length > 0; edits--) {
                int at = random.nextInt(bytes.length);
                int kind = random.nextInt(3);
                ByteArrayOutputStream edited = new ByteArrayOutputStream();
                edited.write(bytes, 0, at);
                if (kind > 0) {
                  edited.write(
                      random.nextBoolean()
                          ? telling[random.nextInt(telling.length)]
                          : random.nextInt(256));
                }
                int rest = kind == 2 ? at : at + 1;
                edited.write(bytes, rest, bytes.length - rest);
                bytes = edited.toByteArray();
              }
              return bytes;
            });
  }

  @Property(seed = "1", tries = 20_000)
  void acceptsExactlyWhatAFullParserDoes(@ForAll("damaged") byte[] bytes) {
    assertThat(FIELDS.scan(JsonSlice.of(bytes)).syntaxError() == null)
        .as(new String(bytes, UTF_8))
        .isEqualTo(isJson(bytes));
  }

  @Property(seed = "2", tries = 3000)
  void findsWhatAFullParserFindsOrReportsADuplicate(@ForAll("objects") String json)
      throws IOException {
    ScanResult scan = FIELDS.scan(JsonSlice.of(json));
    assertThat(scan.syntaxError()).isNull();
    assertThat(scan.duplicate() != null).isEqualTo(hasDuplicate(json));
    if (scan.duplicate() == null) {
      for (String path : List.of("id", "method", "params", "params.name", "params.params.id")) {
        JsonNode found = JACKSON.readTree(scan.has(path) ? scan.get(path).toString() : "");
        assertThat(found)
            .as(path)
            .isEqualTo(JACKSON.readTree(json).at("/" + path.replace('.', '/')));
      }
    }
  }

  @Property(seed = "3")
  void measuresTheDepth(@ForAll("values") String json) throws IOException {
    int deepest = 0;
    try (JsonParser parser = JACKSON.createParser(json)) {
      while (parser.nextToken() != null) {
        deepest = Math.max(deepest, parser.getParsingContext().getNestingDepth());
      }
    }
    assertThat(FIELDS.scan(JsonSlice.of(json)).depth()).isEqualTo(deepest);
  }

  @Property(seed = "4")
  void readsAndWritesStringsAsAFullParserDoes(@ForAll("strings") String json) throws IOException {
    String text = JACKSON.readTree(json).textValue();
    assertThat(JsonSlice.of(json).string()).isEqualTo(text);
    List<JsonSlice> twins = JsonSlice.of("[" + json + "," + json + "]").elements();
    assertThat(twins.stream().map(JsonSlice::unquotedInPlace).toList())
        .containsExactly(JsonSlice.of(text), JsonSlice.of(text));
    assertThat(JACKSON.readTree(JsonSlice.quote(text).toString()).textValue()).isEqualTo(text);
  }

  @Property(seed = "5")
  void theTopLevelExtractorKeepsTheIdAfterAnyValue(
      @ForAll("values") String value, @ForAll("strings") String id, @ForAll Random cuts) {
    byte[] bytes =
        ("{\"long\":\"" + "\\\"x".repeat(400) + "\",\"result\":" + value + ", \"id\":" + id + "}")
            .getBytes(UTF_8);
    TopLevelExtractor extractor = new TopLevelExtractor();
    for (int from = 0; from < bytes.length; ) {
      int to = Math.min(bytes.length, from + 1 + cuts.nextInt(40));
      extractor.append(bytes, from, to);
      from = to;
    }
    assertThat(extractor.text().member("id")).isEqualTo(JsonSlice.of(id));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"c0af", "e09f80", "eda080", "f08f8080", "f4908080", "f5808080", "80", "e4b8"})
  void refusesWhatOnlyLooksLikeUtf8(String hex) {
    assertThat(FIELDS.scan(JsonSlice.of(HexFormat.of().parseHex("22" + hex + "22"))).syntaxError())
        .contains("UTF-8");
  }

  @Test
  void noDepthOverflowsTheStack() {
    ScanResult scan =
        FIELDS.scan(
            JsonSlice.of(
                "{\"x\":"
                    + "[{\"a\":".repeat(500_000)
                    + "1"
                    + "}]".repeat(500_000)
                    + ",\"id\":7}"));
    assertThat(scan.depth()).isEqualTo(1_000_001);
    assertThat(scan.get("id")).hasToString("7");
  }

  @Property(seed = "6")
  void aBracketMustCloseItsOwnKindAtAnyDepth(@ForAll Random random) {
    StringBuilder text = new StringBuilder();
    StringBuilder closers = new StringBuilder();
    for (int level = random.nextInt(200); level >= 0; level--) {
      boolean isObject = random.nextBoolean();
      text.append(isObject ? "{\"a\":" : "[");
      closers.insert(0, isObject ? '}' : ']');
    }
    String good = text + "1" + closers;
    assertThat(FIELDS.scan(JsonSlice.of("[" + good + "," + good + "]")).syntaxError()).isNull();
    int wrong = random.nextInt(closers.length());
    closers.setCharAt(wrong, closers.charAt(wrong) == '}' ? ']' : '}');
    assertThat(FIELDS.scan(JsonSlice.of(text + "1" + closers)).syntaxError())
        .endsWith("at byte " + (text.length() + 1 + wrong));
  }

  @Property(seed = "7", tries = 3000)
  void aNestedScanFindsWhatAScanOfItsOwnDoes(@ForAll("objects") String json) {
    ScanResult outer =
        FieldSelector.of("id")
            .nesting("body", FIELDS)
            .scan(JsonSlice.of("{\"x\":[[[[]]]],\"body\":" + json + ",\"id\":\"outer\"}"));
    ScanResult own = FIELDS.scan(JsonSlice.of(json));
    assertThat(outer.string("id")).isEqualTo("outer");
    assertThat(outer.duplicate()).isNull();
    assertThat(outer.get("body")).isEqualTo(own.root());
    for (ScanResult nested : List.of(outer.nested(), outer.nested().unpinned())) {
      assertThat(nested.root()).isEqualTo(own.root());
      assertThat(nested.depth()).isEqualTo(own.depth());
      assertThat(nested.duplicate()).isEqualTo(own.duplicate());
      assertThat(nested.lookalikes()).isEqualTo(own.lookalikes());
      assertThat(nested.mayHaveWatchedKey()).isEqualTo(own.mayHaveWatchedKey());
      for (String path : List.of("id", "method", "params", "params.name", "params.params.id")) {
        assertThat(nested.get(path)).as(path).isEqualTo(own.get(path));
      }
    }
  }

  @Property(seed = "7", tries = 1000)
  void aWatchedKeyIsNoticedAtAnyDepth(@ForAll("objects") String json) throws Exception {
    boolean hasKey = JACKSON.readTree(json).findValue("name") != null;

    assertThat(FIELDS.scan(JsonSlice.of(json)).mayHaveWatchedKey() || !hasKey).isTrue();
  }

  @Test
  void halfOfASurrogatePairIsReplaced() {
    assertThat(JsonSlice.of("\"\\ud83d\\u0041\\ude00\\ud83d\"").string())
        .isEqualTo("\uFFFDA\uFFFD\uFFFD");
  }

  private static boolean isJson(byte[] bytes) {
    try {
      return !JACKSON
          .readTree(UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString())
          .isMissingNode();
    } catch (IOException e) {
      return false;
    }
  }

  private static boolean hasDuplicate(String json) throws IOException {
    Set<String> wanted =
        Set.of("/id", "/method", "/params", "/params/name", "/params/params", "/params/params/id");
    Set<String> seen = new HashSet<>();
    try (JsonParser parser = JACKSON.createParser(json)) {
      while (parser.nextToken() != null) {
        String path = parser.getParsingContext().pathAsPointer().toString();
        if (parser.currentToken() == JsonToken.FIELD_NAME
            && wanted.contains(path)
            && !seen.add(path)) {
          return true;
        }
      }
    }
    return false;
  }
}
