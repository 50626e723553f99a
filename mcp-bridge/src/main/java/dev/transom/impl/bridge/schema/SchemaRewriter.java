package dev.transom.impl.bridge.schema;

import com.google.re2j.Pattern;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.json.schema.JsonFormatValidator;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Rewrites a schema so that none of its regular expressions reaches the validator, which would run
 * them on an engine that can take for ever and cannot be stopped.
 *
 * <p>A {@code pattern} becomes a format of our own, which {@link #validateFormat} checks. A {@code
 * patternProperties} becomes the {@code properties} that it stands for among the names that the
 * arguments use. A {@code format} of the schema's own is an annotation, and is left out.
 *
 * <p>Leaving something out makes the schema lenient. Two branches of a {@code oneOf} may then match
 * where the server finds only one, so it becomes an {@code anyOf}.
 */
final class SchemaRewriter implements JsonFormatValidator {
  static final String PATTERN_MISMATCH = "String does not match the pattern ";

  private static final String PATTERN_FORMAT = "transom-pattern:";

  /** The keywords that the validator takes for maps. With others, a {@code $ref} could evade us. */
  private static final Set<String> MAPS_OF_SCHEMAS =
      Set.of("properties", "$defs", "definitions", "dependentSchemas");

  /** Keywords under which accepting too much in one place can mean refusing too much in all. */
  private static final Set<String> NEGATING = Set.of("not", "if", "maxContains");

  private final ValidationBudget budget;
  private final Map<String, Optional<Pattern>> regexes = new HashMap<>();
  private final List<JsonObject> withOneOf = new ArrayList<>();
  private @Nullable Object arguments;
  private @Nullable Set<String> names;
  private boolean lenient;
  private boolean negates;

  SchemaRewriter(ValidationBudget budget, @Nullable Object arguments) {
    this.budget = budget;
    this.arguments = arguments;
  }

  /** Tells whether the rewritten schema holds only for the arguments that it was made with. */
  boolean dependsOnArguments() {
    return names != null;
  }

  /** Tells whether the original schema refuses all that the rewritten one does. */
  boolean canRefuse() {
    return !(lenient && negates);
  }

  JsonObject rewrite(@Nullable Object root) {
    JsonObject rewritten = root instanceof JsonObject object ? schema(object) : budget.object();
    if (lenient) {
      withOneOf.forEach(one -> alsoRequire(one, budget.object().put("anyOf", one.remove("oneOf"))));
    }
    withOneOf.clear();
    arguments = null;
    return rewritten;
  }

  private @Nullable Object any(@Nullable Object value) {
    if (value instanceof JsonArray array) {
      JsonArray copy = budget.array();
      array.forEach(element -> copy.add(any(element)));
      return copy;
    }
    return value instanceof JsonObject object ? schema(object) : value;
  }

  private JsonObject schema(JsonObject original) {
    JsonObject rewritten = budget.object();
    for (String keyword : original.fieldNames()) {
      Object value = original.getValue(keyword);
      negates |= NEGATING.contains(keyword);
      switch (keyword) {
        case "pattern", "patternProperties", "contentEncoding", "default", "examples" -> {}
        case "dependencies", "dependentRequired" -> {}
        case "const", "enum" -> rewritten.put(keyword, value);
        case "format" -> lenient = true;
        default ->
            rewritten.put(keyword, MAPS_OF_SCHEMAS.contains(keyword) ? schemas(value) : any(value));
      }
    }
    if (rewritten.containsKey("oneOf")) {
      withOneOf.add(rewritten);
    }
    for (String keyword : List.of("dependencies", "dependentRequired")) {
      if (original.getValue(keyword) instanceof JsonObject dependencies) {
        dependencies.forEach(entry -> addDependency(rewritten, entry.getKey(), entry.getValue()));
      }
    }
    if (original.getValue("pattern") instanceof String pattern && regex(pattern).isPresent()) {
      alsoRequire(rewritten, budget.object().put("format", PATTERN_FORMAT + pattern));
    }
    if (original.getValue("patternProperties") instanceof JsonObject patterns) {
      patterns.forEach(entry -> addProperties(rewritten, entry.getKey(), entry.getValue()));
    }
    return rewritten;
  }

  private JsonObject schemas(@Nullable Object map) {
    JsonObject rewritten = budget.object();
    if (map instanceof JsonObject original) {
      original.forEach(member -> rewritten.put(member.getKey(), any(member.getValue())));
    }
    return rewritten;
  }

  private void alsoRequire(JsonObject rewritten, JsonObject schema) {
    JsonArray all = rewritten.getValue("allOf") instanceof JsonArray given ? given : budget.array();
    rewritten.put("allOf", all.add(schema));
  }

  private void addDependency(JsonObject rewritten, String name, Object dependency) {
    Object schema =
        dependency instanceof JsonArray
            ? budget.object().put("required", dependency)
            : any(dependency);
    alsoRequire(
        rewritten, budget.object().put("dependentSchemas", budget.object().put(name, schema)));
  }

  private void addProperties(JsonObject rewritten, String pattern, Object schema) {
    Optional<Pattern> regex = regex(pattern);
    JsonObject properties =
        rewritten.getValue("properties") instanceof JsonObject given ? given : budget.object();
    rewritten.put("properties", properties);
    for (String name : names()) {
      if (regex.isEmpty() || regex.get().matcher(budget.text(name)).find()) {
        JsonArray both = budget.array().add(properties.getValue(name, true));
        both.add(regex.isEmpty() ? true : any(schema));
        properties.put(name, budget.object().put("allOf", both));
      }
    }
  }

  private Set<String> names() {
    if (names == null) {
      names = new LinkedHashSet<>();
      collectNames(arguments, names);
    }
    return names;
  }

  private static void collectNames(@Nullable Object value, Set<String> names) {
    if (value instanceof JsonObject object) {
      names.addAll(object.fieldNames());
      object.forEach(member -> collectNames(member.getValue(), names));
    } else if (value instanceof JsonArray array) {
      array.forEach(element -> collectNames(element, names));
    }
  }

  private Optional<Pattern> regex(String pattern) {
    Optional<Pattern> regex = regexes.computeIfAbsent(pattern, Re2Compiler::compile);
    lenient |= regex.isEmpty();
    return regex;
  }

  @Override
  public @Nullable String validateFormat(
      String type, @Nullable String format, @Nullable Object instance) {
    if (format == null
        || !format.startsWith(PATTERN_FORMAT)
        || !(instance instanceof String text)) {
      return null;
    }
    String pattern = format.substring(PATTERN_FORMAT.length());
    return regex(pattern).orElseThrow().matcher(budget.text(text)).find()
        ? null
        : PATTERN_MISMATCH + pattern;
  }
}
