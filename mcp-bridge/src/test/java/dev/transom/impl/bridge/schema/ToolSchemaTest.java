package dev.transom.impl.bridge.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.schema.ValidationBudget.Limit;
import dev.transom.impl.transport.json.JsonSlice;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * In the schemas and arguments here, ' stands for ". A check that never ends fails by the timeout.
 */
@Timeout(value = 30, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ToolSchemaTest {
  private static final String BACKTRACKING_PATTERN = "^(.*a){20}$";
  private static final String NEAR_MATCH = "a".repeat(60) + "!";

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '`',
      textBlock =
          """
          {'required':['a','b']}                                        ; {'b':1}            ; a required
          {'properties':{'a':{'required':['b']}}}                       ; {'a':{}}           ; a.b required
          {'properties':{'a':{'items':{'type':'string'}}}}              ; {'a':['x',2]}      ; a[1] type
          {'properties':{'0':{'type':'null'},'a/b c+%':{'enum':[1]}}}   ; {'0':1,'a/b c+%':2}; 0 type, a/b c+% enum
          {'properties':{'a':false}}                                    ; {'a':1}            ; a properties
          {'properties':{'a':{'$ref':'#/$defs/n'}},'$defs':{'n':{'maximum':1}}} ; {'a':2}    ; a maximum
          {'properties':{'a':{'type':'integer'}}}                       ; {'a':12345678901234567891} ; ``
          {'properties':{'a':{'format':'email','pattern':'^x'}}}        ; {'a':'y'}          ; a pattern
          {'properties':{'a':{'format':'uri'}}}                         ; {'a':'https://de.wikipedia.org/wiki/Köln'} ; ``
          {'properties':{'a':{'items':{'$ref':'#/$defs/d'}}},'$defs':{'d':{'format':'date'}}} ; {'a':['soon']} ; ``
          {'$schema':'http://json-schema.org/draft-07/schema#','additionalProperties':{'format':'uuid'}} ; {'a':'y'} ; ``
          {'properties':{'format':{'enum':['png']}}}                    ; {'format':'gif'}   ; format enum
          {'required':['format'],'properties':{'a':{'format':'uri'}}}   ; {'a':'y'}          ; format required
          {'properties':{'a':{'const':{'format':'x'}}}}                 ; {'a':{}}           ; a const
          {'properties':{'a':{'not':{'format':'email'}}}}               ; {'a':'y'}          ; ``
          {'required':['b'],'properties':{'a':{'oneOf':[{'format':'date'},{'format':'time'}]}}} ; {'a':'2026-01-01'} ; b required
          {'properties':{'a':{'oneOf':[{'type':'string'},{'minLength':1}]}}} ; {'a':'y'}     ; a oneOf
          {'properties':{'pattern':{'const':{'pattern':'x'}}}}          ; {'pattern':{'pattern':'x'}} ; ``
          {'properties':{'a':{'pattern':'^x'}}}                         ; {'a':5}            ; ``
          {'dependencies':{'a':['b']},'dependentRequired':{'a':['c']}}  ; {'a':1}            ; b required, c required
          {'propertyNames':{'pattern':'^x'}}                            ; {'x1':1}           ; ``
          {'patternProperties':{'^x':{'type':'null'}},'additionalProperties':false} ; {'x1':null,'x2':2,'y':3} ; x2 type, y additionalProperties
          {'$schema':'http://json-schema.org/draft-07/schema','properties':{'a':{'items':[{'type':'null'}]}}} ; {'a':[1]} ; a[0] type
          """)
  void namesThePathAndTheRule(String schema, String arguments, String expected) {
    assertThat(String.join(", ", check(schema, arguments))).isEqualTo(expected);
  }

  @Test
  void patternsThatBacktrackStillGetTheRightVerdict() {
    assertThat(matches(BACKTRACKING_PATTERN, NEAR_MATCH)).isFalse();
    assertThat(matches(BACKTRACKING_PATTERN, "a".repeat(60))).isTrue();
    assertThat(matches("^(a|b)*$", "ab".repeat(10_000) + "c")).isFalse();
    assertThat(
            check(
                "{'patternProperties':{'"
                    + BACKTRACKING_PATTERN
                    + "':true},'additionalProperties':false}",
                "{'" + NEAR_MATCH + "':1}"))
        .hasSize(1);
  }

  @Test
  void patternsMeanWhatTheyMeanInJavaScript() {
    assertThat(matches("^[\\\\u00e0-\\\\u00ff]+$", "é")).isTrue();
    assertThat(matches("^[\\\\u00e0-\\\\u00ff]+$", "e")).isFalse();
    assertThat(matches("^\\\\s[\\\\s[]$", "\u00a0\u2003")).isTrue();
    assertThat(matches("^\\\\d{2,3}$", "1234")).isFalse();
    assertThat(matches("^[^]$", "x")).isTrue();
  }

  @Test
  void aPatternThatCannotBeRunRefusesNothing() {
    assertThat(matches("^(?=a)b", "x")).isTrue();
    assertThat(matches("(((a{999}){999}){999}){999}", "x")).isTrue();
    assertThat(matches("a{999}{999}{999}{999}", "x")).isTrue();
    assertThat(check("{'properties':{'a':{'not':{'pattern':'(?=a)'}}}}", "{'a':'b'}")).isEmpty();
    assertThat(check("{'required':['b'],'properties':{'a':{'pattern':'(?=a)'}}}", "{'a':'b'}"))
        .containsExactly("b required");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{'$ref':'#'}",
        "{'$ref':'http://127.0.0.1:9/schema'}",
        "{'required':7,'properties':[],'minProperties':'x'}",
        "null",
        "{'properties':{'a':{'$ref':'#/default'}},'default':{'pattern':'^(.*a){20}$'}}",
        "{'properties':{'a':{'$ref':'#/x/const'}},'x':{'const':{'pattern':'^(.*a){20}$'}}}",
        "{'properties':{'a':{'$ref':'#/$defs'}},'$defs':{'pattern':'^(.*a){20}$'}}",
        "{'properties':{'a':{'$ref':'#/dependentRequired'}},'dependentRequired':{'patternProperties':{'^(.*a){20}$':{}}}}",
        "{'$ref':'#/dependentRequired','dependentRequired':{'patternProperties':{'^(.*a){20}$':{}}}}",
        "{'properties':{'a':{'$ref':'#/dependencies/properties/const'}},'dependencies':{'properties':{'const':{'pattern':'^(.*a){20}$'}}}}",
        "{'properties':{'a':{'format':'url'}}}"
      })
  void aBrokenSchemaLeavesTheVerdictToTheServer(String schema) {
    assertThat(check(schema, "{'a':'" + NEAR_MATCH + "','" + NEAR_MATCH + "':1}")).isEmpty();
  }

  @Test
  void aValidationThatTakesTooLongIsStopped() {
    String doubling =
        IntStream.range(0, 60)
            .mapToObj(
                i ->
                    "'%d':{'anyOf':[{'$ref':'#/$defs/%d'},{'$ref':'#/$defs/%<d'}]},"
                        .formatted(i, i + 1))
            .collect(Collectors.joining("", "{'$ref':'#/$defs/0','$defs':{", "'60':false}}"));
    assertThat(check(doubling, "{}")).isEmpty();
    String many =
        IntStream.range(0, 500_000)
            .mapToObj(Integer::toString)
            .collect(Collectors.joining(",", "{'a':[", "]}"));
    assertThat(check("{'properties':{'a':{'uniqueItems':true}}}", many)).isEmpty();
    assertThat(matches("(.{1,900}){50}x", "a".repeat(5_000_000))).isTrue();
  }

  /** The validator writes an enum into its message with Jackson, which wraps what is thrown. */
  @Test
  void aBudgetThatRunsOutAtAnyPointNeverLetsWrongArgumentsPass() {
    ToolSchema schema =
        schema(
            IntStream.range(0, 2000)
                .mapToObj(n -> "'column " + n + "'")
                .collect(Collectors.joining(",", "{'properties':{'a':{'enum':[", "]}}}")));
    int exceeded = 0;
    for (long bytes = 1 << 30; bytes > 0; bytes = bytes * 3 / 4) {
      try {
        assertThat(schema.violations(json("{'a':'x'}"), new Limit(Duration.ofMinutes(1), bytes)))
            .hasSize(1);
      } catch (ValidationBudget.ExceededException e) {
        exceeded++;
      }
    }
    assertThat(exceeded).isPositive();
  }

  @Test
  void aStringIsReadTheSameWithAndWithoutEscapes() {
    ToolSchema schema = schema("{'items':{'enum':['','é日😀','a\\u0022b']}}");
    JsonSlice inner = json("{'before':1,'a':[ '', 'é日😀','\\u00e9日😀' ,'a\\'b','a']}").member("a");
    assertThat(schema.violations(inner, new Limit(Duration.ofMinutes(1), 1 << 30)))
        .extracting(SchemaViolation::path)
        .containsExactly("[4]");
  }

  @Test
  void aCheckDoesNotDependOnEarlierArguments() {
    ToolSchema schema = schema("{'patternProperties':{'^x':{'type':'null'}}}");
    assertThat(violations(schema, "{'x1':null}")).isEmpty();
    assertThat(violations(schema, "{'x2':2}")).hasSize(1);
  }

  private static boolean matches(String pattern, String text) {
    return check("{'properties':{'a':{'pattern':'" + pattern + "'}}}", "{'a':'" + text + "'}")
        .isEmpty();
  }

  private static List<String> check(String schema, String arguments) {
    return violations(schema(schema), arguments).stream()
        .map(found -> found.path() + " " + found.rule())
        .toList();
  }

  private static List<SchemaViolation> violations(ToolSchema schema, String arguments) {
    return ValidationScheduler.SHARED
        .submit(schema, json(arguments), new Object(), Promise.promise().future())
        .toCompletableFuture()
        .join();
  }

  private static ToolSchema schema(String schema) {
    return new ToolSchema("server", "tool", json(schema));
  }

  private static JsonSlice json(String text) {
    return JsonSlice.of(text.replace('\'', '"'));
  }
}
