package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.json.schema.Draft;
import io.vertx.json.schema.JsonSchema;
import io.vertx.json.schema.JsonSchemaOptions;
import io.vertx.json.schema.Validator;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** In the JSON here, ' stands for ". */
class ConfigValidatorTest {
  /** The keywords that {@link ConfigValidator} applies. */
  private static final Set<String> SUPPORTED =
      Set.of(
          "$ref",
          "type",
          "enum",
          "pattern",
          "minimum",
          "maximum",
          "not",
          "items",
          "properties",
          "patternProperties",
          "additionalProperties",
          "propertyNames",
          "required",
          "allOf",
          "anyOf",
          "if",
          "then",
          "else",
          "errorMessage",
          "x-spelling");

  private static final JsonObject SCHEMA = new JsonObject(ConfigSchema.text());
  private static final Set<String> FOR_EDITORS =
      Set.of(
          "$schema $comment $defs title description default examples allowComments allowTrailingCommas"
              .split(" ", -1));
  private static final List<String> CONFIGS =
      List.of(
          "{'servers': {'//': 'a', 'a': {'command': 'a', 'args': ['a'], 'env': {'A': 'a'},"
              + " 'shared': true}}}",
          "{'mcp': {'servers': {'a': {'url': 'a', 'headers': {'A': 'a'}, 'enabled': true}}}}",
          "{'servers': {'a': {'disabled': true}, 'b': {'httpUrl': 'a', 'tools': {'deny': ['a']}}}}",
          "{'inputs': [{'id': 'a', 'options': [{'value': 'a'}]}]}",
          "{'gateway': {'version': 1, 'auth': 'none', 'origins': ['a'], 'tls': {'cert': 'a', 'key':"
              + " 'a'}}}",
          "{'gateway': {'limits': {'//': 1, 'burst': 1, 'callSeconds': 1}}}",
          "{'gateway': {'tokens': [{'name': 'a', 'token': 'a'}]}}",
          "{'gateway': {'issuer': {'url': 'a', 'scopes': ['a'], 'rules': [{'claims': {'a':"
              + " 'a'}}]}}}");
  private static final JsonArray VALUES =
      (JsonArray)
          json(
              "[null, false, 'TRUE', 0, 0.5, 2000000000, '7', '', 'a b', 'local', '${A} é', [],"
                  + " [[]], {}, {'=': 1}]");

  @TempDir Path folder;

  @Test
  void theSchemaUsesOnlyKeywordsThatTheValidatorSupports() {
    rules(SCHEMA)
        .flatMap(rule -> rule.fieldNames().stream())
        .filter(keyword -> !FOR_EDITORS.contains(keyword))
        .forEach(keyword -> assertThat(SUPPORTED).contains(keyword));
  }

  @Test
  void everyKeyIsDescribed() {
    for (JsonObject rule : rules(SCHEMA).toList()) {
      if (!rule.containsKey("required") || rule.containsKey("type")) {
        for (JsonObject key : under(rule, "properties").toList()) {
          JsonObject described =
              key.containsKey("description")
                  ? key
                  : definition(key.getString("$ref").replace("#/$defs/", ""));
          assertThat(described.getString("description")).as(key.encode()).isNotBlank();
        }
      }
    }
  }

  @Test
  void theSchemaHasTheSameDefaultLimitsAsTheGateway() throws IOException {
    JsonObject limits = definition("limits").getJsonObject("properties");
    JsonObject defaults = new JsonObject();
    for (String key : limits.fieldNames()) {
      defaults.put(key, limits.getJsonObject(key).getValue("default"));
      assertThat(read(JsonObject.of(key, 2_000_000)))
          .as(key)
          .isNotEqualTo(List.of(Limits.DEFAULTS, Quotas.DEFAULTS));
    }
    assertThat(read(defaults)).isEqualTo(List.of(Limits.DEFAULTS, Quotas.DEFAULTS));
    assertThat(limits.getJsonObject("messageBytes").encode())
        .contains("\"maximum\":" + Limits.MAX_MESSAGE_BYTES + "}");
  }

  @Test
  void agreesWithAFullValidatorOnAnyValueAtAnyPath() {
    Validator full =
        Validator.create(
            JsonSchema.of(SCHEMA.copy()),
            new JsonSchemaOptions().setDraft(Draft.DRAFT202012).setBaseUri("urn:transom"));
    List<Boolean> verdicts = new ArrayList<>();
    for (String config : CONFIGS) {
      JsonObject root = (JsonObject) json(config);
      vary(
          root,
          same -> {},
          () -> {
            verdicts.add(full.validate(root.copy()).getValid());
            assertThat(isTaken(root))
                .as(root.encode())
                .isEqualTo(verdicts.get(verdicts.size() - 1));
          });
    }
    assertThat(verdicts).contains(true, false);
  }

  private static void vary(Object value, Consumer<Object> put, Runnable judge) {
    for (Object other : VALUES) {
      put.accept(other);
      judge.run();
    }
    put.accept(value);
    if (value instanceof JsonArray list) {
      vary(list.getValue(0), other -> list.set(0, other), judge);
    } else if (value instanceof JsonObject object) {
      for (String key : List.copyOf(object.fieldNames())) {
        vary(object.getValue(key), other -> object.put(key, other), judge);
      }
    }
  }

  private static boolean isTaken(JsonObject config) {
    try {
      ConfigSchema.checkFile(JsoncParser.parse("config.json", config.encode()));
      return true;
    } catch (ConfigException e) {
      return false;
    }
  }

  private List<Record> read(JsonObject limits) throws IOException {
    String config = JsonObject.of("gateway", JsonObject.of("limits", limits)).encode();
    GatewayConfig read =
        ConfigReader.read(Files.writeString(folder.resolve("a.json"), config), Map.of());
    return List.of(read.limits(), read.quotas());
  }

  private static Object json(String text) {
    return Json.decodeValue(text.replace('\'', '"'));
  }

  private static JsonObject definition(String name) {
    return SCHEMA.getJsonObject("$defs").getJsonObject(name);
  }

  /** Returns a rule and all that stand in it. */
  private static Stream<JsonObject> rules(JsonObject rule) {
    Stream<JsonObject> inner = rule.fieldNames().stream().flatMap(keyword -> under(rule, keyword));
    return Stream.concat(Stream.of(rule), inner.flatMap(ConfigValidatorTest::rules));
  }

  private static Stream<JsonObject> under(JsonObject rule, String keyword) {
    Object value = rule.getValue(keyword);
    Stream<?> values = Stream.ofNullable(value);
    if (value instanceof JsonArray list) {
      values = list.stream();
    } else if (value instanceof JsonObject named
        && keyword.matches("\\$defs|properties|patternProperties")) {
      values = named.fieldNames().stream().map(named::getValue);
    }
    return values.filter(JsonObject.class::isInstance).map(JsonObject.class::cast);
  }
}
