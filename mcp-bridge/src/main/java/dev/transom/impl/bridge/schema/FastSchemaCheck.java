package dev.transom.impl.bridge.schema;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Quickly accepts a value that fits a plain schema, which spares most calls the validator and its
 * thread. The validator would make a small call cost four times as much. It never refuses: what it
 * is not sure of is for the validator to judge.
 */
final class FastSchemaCheck {
  /**
   * Bounds the work, together with the depth, because each level reads its value again. An argument
   * that is a string, such as a file's text, is read only once, and does not count.
   */
  private static final int MAX_BYTES = 16 * 1024;

  private static final int MAX_DEPTH = 6;
  private static final Pattern EXACT_INTEGER = Pattern.compile("0|-?[1-9][0-9]{0,14}");

  private static final Set<String> ANNOTATIONS =
      Set.of(
          "$schema",
          "$comment",
          "title",
          "description",
          "default",
          "examples",
          "deprecated",
          "format");

  private FastSchemaCheck() {}

  /** Returns a test that is true only of values which {@code schema} takes. */
  static Predicate<JsonSlice> of(JsonSlice schema) {
    Predicate<JsonSlice> fits = schema.size() <= MAX_BYTES ? of(schema, 0) : any -> false;
    return value -> (value.isObject() || value.size() <= MAX_BYTES) && fits.test(value);
  }

  private static Predicate<JsonSlice> of(@Nullable JsonSlice schema, int depth) {
    if (schema == null || schema.isTrue()) {
      return value -> true;
    } else if (!schema.isObject() || depth > MAX_DEPTH) {
      return value -> false;
    }
    ShallowObject keywords = ShallowObject.of(schema);
    List<Predicate<JsonSlice>> rules = new ArrayList<>();
    for (String keyword : keywords.names()) {
      JsonSlice given = requireNonNull(keywords.get(keyword));
      switch (keyword) {
        case "type" -> rules.add(type(String.valueOf(given.string())));
        case "enum" -> rules.add(Set.copyOf(keywords.elements(keyword))::contains);
        case "minimum" -> rules.add(bound(given, 1));
        case "maximum" -> rules.add(bound(given, -1));
        case "items" -> rules.add(items(of(given, depth + 1)));
        case "properties", "required", "additionalProperties" -> {}
        default -> {
          if (!ANNOTATIONS.contains(keyword)) {
            return value -> false;
          }
        }
      }
    }
    rules.add(members(keywords, depth + 1));
    return rules.stream().reduce(Predicate::and).orElseThrow();
  }

  private static Predicate<JsonSlice> type(String name) {
    return switch (name) {
      case "object" -> JsonSlice::isObject;
      case "array" -> JsonSlice::isArray;
      case "string" -> JsonSlice::isString;
      case "number" -> JsonSlice::isNumber;
      case "integer" -> FastSchemaCheck::isExactInteger;
      case "boolean" -> value -> value.isTrue() || value.isFalse();
      default -> value -> false;
    };
  }

  private static boolean isExactInteger(JsonSlice value) {
    return value.isNumber() && EXACT_INTEGER.matcher(value.toString()).matches();
  }

  private static Predicate<JsonSlice> bound(JsonSlice given, int side) {
    double bound = given.isNumber() ? Double.parseDouble(given.toString()) : Double.NaN;
    return value -> isExactInteger(value) && side * (Long.parseLong(value.toString()) - bound) >= 0;
  }

  private static Predicate<JsonSlice> items(Predicate<JsonSlice> each) {
    return value -> value.isArray() && requireNonNull(value.elements()).stream().allMatch(each);
  }

  private static Predicate<JsonSlice> members(ShallowObject keywords, int depth) {
    ShallowObject properties = keywords.object("properties");
    Map<String, Predicate<JsonSlice>> known = new HashMap<>();
    properties.names().forEach(name -> known.put(name, of(properties.get(name), depth)));
    Predicate<JsonSlice> other = of(keywords.get("additionalProperties"), depth);
    List<String> required =
        keywords.elements("required").stream()
            .map(JsonSlice::string)
            .filter(Objects::nonNull)
            .toList();
    return value -> {
      if (!value.isObject()) {
        return true;
      }
      ShallowObject members = ShallowObject.ofAtMost(value, MAX_BYTES);
      if (members == null) {
        return false;
      }
      for (String name : members.names()) {
        if (!known.getOrDefault(name, other).test(requireNonNull(members.get(name)))) {
          return false;
        }
      }
      return required.stream().allMatch(name -> members.get(name) != null);
    };
  }
}
