package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Checks the {@code x-mcp-header} annotations of one input schema, by revision 2026-07-28. */
final class HeaderAnnotations {
  static final String KEYWORD = "x-mcp-header";
  static final Pattern NAME = Pattern.compile("[\\w!#$%&'*+.^`|~-]+");
  static final int MAX_DEPTH = 16;

  private static final Set<String> TYPES = Set.of("\"string\"", "\"integer\"", "\"boolean\"");

  /** The keywords whose value is a schema, or an array of schemas. */
  private static final List<String> SUBSCHEMAS =
      List.of(
          "items",
          "prefixItems",
          "additionalItems",
          "unevaluatedItems",
          "contains",
          "additionalProperties",
          "unevaluatedProperties",
          "propertyNames",
          "allOf",
          "anyOf",
          "oneOf",
          "not",
          "if",
          "then",
          "else");

  /** The keywords whose value has schemas by name. */
  private static final List<String> NAMED_SUBSCHEMAS =
      List.of("properties", "patternProperties", "dependentSchemas", "$defs", "definitions");

  private final Set<String> names = new HashSet<>();
  private final List<String> faults = new ArrayList<>();

  private HeaderAnnotations() {}

  /** Says what is wrong with the first invalid annotation, or returns null if there is none. */
  static @Nullable String fault(ShallowObject inputSchema) {
    HeaderAnnotations annotations = new HeaderAnnotations();
    annotations.visit(inputSchema, 0, true);
    return annotations.faults.isEmpty() ? null : annotations.faults.get(0);
  }

  private void visit(ShallowObject schema, int depth, boolean onlyProperties) {
    if (schema.get(KEYWORD) != null) {
      check(schema, depth > 0 && onlyProperties);
    }
    if (depth == MAX_DEPTH || !faults.isEmpty()) {
      return;
    }
    for (String keyword : schema.names()) {
      if (NAMED_SUBSCHEMAS.contains(keyword)) {
        ShallowObject byName = schema.object(keyword);
        boolean reachable = onlyProperties && keyword.equals("properties");
        byName.names().forEach(name -> visit(byName.object(name), depth + 1, reachable));
      } else if (SUBSCHEMAS.contains(keyword)) {
        visit(schema.object(keyword), depth + 1, false);
        schema.elements(keyword).forEach(one -> visit(ShallowObject.of(one), depth + 1, false));
      }
    }
  }

  private void check(ShallowObject schema, boolean isProperty) {
    String name = schema.string(KEYWORD);
    String annotation = KEYWORD + " " + schema.get(KEYWORD);
    if (name == null || !NAME.matcher(name).matches()) {
      faults.add(annotation + " is not a header's name");
    } else if (!isProperty) {
      faults.add(annotation + " is not on a property that only \"properties\" lead to");
    } else if (!hasHeaderType(schema)) {
      faults.add(annotation + " is not on a string, an integer or a boolean");
    } else if (!names.add(name.toLowerCase(Locale.ROOT))) {
      faults.add(annotation + " is there twice");
    }
  }

  /** A property may also name no type, or allow null, for which no header is sent. */
  private static boolean hasHeaderType(ShallowObject schema) {
    JsonSlice type = schema.get("type");
    if (type == null) {
      return true;
    }
    List<String> types =
        (type.isArray() ? schema.elements("type") : List.of(type))
            .stream().map(JsonSlice::toString).filter(one -> !one.equals("\"null\"")).toList();
    return !types.isEmpty() && TYPES.containsAll(types);
  }
}
