package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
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

  private ListItemSanitizer() {}

  /** Returns the item itself if nothing is wrong with it, and null if it cannot be used. */
  static @Nullable JsonSlice sanitize(ListType type, JsonSlice listed) {
    ShallowObject item = ShallowObject.of(listed);
    JsonSlice before = item.build();
    if (item.string(type.idKey) == null
        || "required".equals(item.object("execution").string("taskSupport"))) {
      return null;
    }
    keepWellTyped(item);
    if (item.string("name") == null) {
      item.put("name", item.get(type.idKey));
    }
    if (type == ListType.TOOLS) {
      repairSchema(item, "inputSchema");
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
            .map(argument -> withoutNulls(keepWellTyped(argument)).build())
            .toList();
    if (!named.equals(
        arguments.stream().map(argument -> ShallowObject.of(argument).build()).toList())) {
      item.put("arguments", named);
    }
    JsonSlice after = item.build();
    return after.equals(before) ? listed : after;
  }

  private static ShallowObject keepWellTyped(ShallowObject object) {
    TYPES.forEach(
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

  private static void repairSchema(ShallowObject tool, String key) {
    change(
        tool,
        key,
        schema -> {
          if (!requireNonNullElse(schema.get("required"), JsonSlice.NULL).isArray()) {
            schema.remove("required");
          }
          if (!requireNonNullElse(schema.get("properties"), JsonSlice.NULL).isObject()) {
            schema.remove("properties");
          }
          return schema.put("type", "object");
        });
  }

  /** Keeps the member's bytes, unless the change makes a difference. */
  private static void change(ShallowObject item, String key, UnaryOperator<ShallowObject> edit) {
    JsonSlice changed = edit.apply(item.object(key)).build();
    if (!changed.equals(item.object(key).build())) {
      item.put(key, changed);
    }
  }
}
