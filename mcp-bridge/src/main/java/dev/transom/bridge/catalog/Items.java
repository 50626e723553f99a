package dev.transom.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Makes a listed item fit for the merged list. Clients refuse a whole list for one malformed item,
 * and one server must not cost them the others.
 */
final class Items {
  private static final Map<String, Predicate<JsonText>> TYPES =
      Map.ofEntries(
          Map.entry("title", JsonText::isString),
          Map.entry("description", JsonText::isString),
          Map.entry("mimeType", JsonText::isString),
          Map.entry("size", JsonText::isNumber),
          Map.entry("icons", JsonText::isArray),
          Map.entry("arguments", JsonText::isArray),
          Map.entry("annotations", JsonText::isObject),
          Map.entry("execution", JsonText::isObject),
          Map.entry("inputSchema", JsonText::isObject),
          Map.entry("outputSchema", JsonText::isObject),
          Map.entry("_meta", JsonText::isObject));

  private Items() {}

  /** Returns the item itself if nothing is wrong with it, and null if it cannot be used. */
  static @Nullable JsonText fit(Kind kind, JsonText listed) {
    Members item = Members.of(listed);
    JsonText before = item.build();
    if (item.string(kind.identity) == null
        || "required".equals(item.object("execution").string("taskSupport"))) {
      return null;
    }
    keepWellTyped(item);
    if (item.string("name") == null) {
      item.put("name", item.get(kind.identity));
    }
    if (kind == Kind.TOOLS) {
      mendSchema(item, "inputSchema");
      if (item.has("outputSchema") && !item.object("outputSchema").has("type")) {
        item.remove("outputSchema");
      }
    }
    if (item.has("annotations")) {
      change(item, "annotations", Items::withoutNulls);
    }
    List<JsonText> arguments = item.elements("arguments");
    List<JsonText> named =
        arguments.stream()
            .map(Members::of)
            .filter(one -> one.string("name") != null)
            .map(one -> withoutNulls(keepWellTyped(one)).build())
            .toList();
    if (!named.equals(arguments.stream().map(one -> Members.of(one).build()).toList())) {
      item.put("arguments", named);
    }
    JsonText after = item.build();
    return after.equals(before) ? listed : after;
  }

  private static Members keepWellTyped(Members object) {
    TYPES.forEach(
        (name, fits) -> {
          JsonText value = object.get(name);
          if (value != null && !fits.test(value)) {
            object.remove(name);
          }
        });
    return object;
  }

  private static Members withoutNulls(Members object) {
    object.names().stream().filter(name -> !object.has(name)).forEach(object::remove);
    return object;
  }

  private static void mendSchema(Members tool, String key) {
    change(
        tool,
        key,
        schema -> {
          if (!requireNonNullElse(schema.get("required"), JsonText.NULL).isArray()) {
            schema.remove("required");
          }
          if (!requireNonNullElse(schema.get("properties"), JsonText.NULL).isObject()) {
            schema.remove("properties");
          }
          return schema.put("type", "object");
        });
  }

  /** Keeps the member's bytes, unless the change makes a difference. */
  private static void change(Members item, String key, UnaryOperator<Members> how) {
    JsonText changed = how.apply(item.object(key)).build();
    if (!changed.equals(item.object(key).build())) {
      item.put(key, changed);
    }
  }
}
