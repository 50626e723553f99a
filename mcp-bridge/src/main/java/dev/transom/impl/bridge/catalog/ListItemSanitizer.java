package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Repairs or drops a malformed item of a server's list. Clients refuse a whole list for one
 * malformed item, and one server must not cost them the others.
 */
final class ListItemSanitizer {
  private static final Map<String, Predicate<JsonSlice>> TYPES =
      Map.ofEntries(
          Map.entry("title", JsonSlice::isString),
          Map.entry("description", JsonSlice::isString),
          Map.entry("mimeType", JsonSlice::isString),
          Map.entry("size", JsonSlice::isNumber),
          Map.entry("icons", JsonSlice::isArray),
          Map.entry("arguments", JsonSlice::isArray),
          Map.entry("annotations", JsonSlice::isObject),
          Map.entry("execution", JsonSlice::isObject),
          Map.entry("inputSchema", JsonSlice::isObject),
          Map.entry("outputSchema", JsonSlice::isObject),
          Map.entry("_meta", JsonSlice::isObject));

  private static final Map<String, Predicate<JsonSlice>> SCHEMA_TYPES =
      Map.of("required", JsonSlice::isArray, "properties", JsonSlice::isObject);

  private ListItemSanitizer() {}

  static List<JsonSlice> sanitize(ListType type, List<JsonSlice> items) {
    return items.stream().flatMap(item -> Stream.ofNullable(sanitize(type, item))).toList();
  }

  /** Returns the item itself if nothing is wrong with it, and null if it cannot be used. */
  private static @Nullable JsonSlice sanitize(ListType type, JsonSlice listed) {
    ShallowObject item = ShallowObject.of(listed);
    JsonSlice before = item.build();
    if (item.string(type.idKey) == null
        || "required".equals(item.object("execution").string("taskSupport"))) {
      return null;
    }
    keepWellTyped(item, TYPES);
    if (item.string("name") == null) {
      item.put("name", item.get(type.idKey));
    }
    if (type == ListType.TOOLS) {
      change(item, "inputSchema", ListItemSanitizer::repairSchema);
      if (item.has("outputSchema") && !item.object("outputSchema").has("type")) {
        item.remove("outputSchema");
      }
    }
    if (item.has("annotations")) {
      change(item, "annotations", ListItemSanitizer::withoutNulls);
    }
    List<JsonSlice> arguments = item.elements("arguments");
    List<JsonSlice> named =
        arguments.stream()
            .map(ShallowObject::of)
            .filter(argument -> argument.string("name") != null)
            .map(argument -> withoutNulls(keepWellTyped(argument, TYPES)).build())
            .toList();
    if (!named.equals(
        arguments.stream().map(argument -> ShallowObject.of(argument).build()).toList())) {
      item.put("arguments", named);
    }
    JsonSlice after = item.build();
    return after.equals(before) ? listed : after;
  }

  private static ShallowObject keepWellTyped(
      ShallowObject object, Map<String, Predicate<JsonSlice>> types) {
    types.forEach(
        (name, isValid) -> {
          JsonSlice value = object.get(name);
          if (value != null && !isValid.test(value)) {
            object.remove(name);
          }
        });
    return object;
  }

  private static ShallowObject withoutNulls(ShallowObject object) {
    object.names().stream().filter(name -> !object.has(name)).forEach(object::remove);
    return object;
  }

  private static ShallowObject repairSchema(ShallowObject schema) {
    return keepWellTyped(schema, SCHEMA_TYPES).put("type", "object");
  }

  /** Keeps the member's bytes, unless the change makes a difference. */
  private static void change(ShallowObject item, String key, UnaryOperator<ShallowObject> edit) {
    JsonSlice changed = edit.apply(item.object(key)).build();
    if (!changed.equals(item.object(key).build())) {
      item.put(key, changed);
    }
  }
}
