package dev.transom.transports.json;

import static java.util.Objects.requireNonNullElse;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An object that is being changed. Only its own level is taken apart: each value stays the bytes
 * that it was.
 */
public final class Members {
  private final Map<String, JsonText> values;

  private Members(Map<String, JsonText> values) {
    this.values = values;
  }

  public static Members none() {
    return new Members(new LinkedHashMap<>());
  }

  /** What is no object has no members. */
  public static Members of(@Nullable JsonText object) {
    Map<String, JsonText> values = object == null ? null : Scanner.members(object);
    return values == null ? none() : new Members(values);
  }

  public boolean isEmpty() {
    return values.isEmpty();
  }

  public List<String> names() {
    return List.copyOf(values.keySet());
  }

  /** Tells whether the member is there, and not null. */
  public boolean has(String name) {
    return !values.getOrDefault(name, JsonText.NULL).isNull();
  }

  public boolean isTrue(String name) {
    return values.getOrDefault(name, JsonText.NULL).isTrue();
  }

  public @Nullable JsonText get(String name) {
    return values.get(name);
  }

  /** Returns the member if it is a string. */
  public @Nullable String string(String name) {
    return values.getOrDefault(name, JsonText.NULL).string();
  }

  /** Returns a copy of the members of a member. */
  public Members object(String name) {
    return of(get(name));
  }

  /** What is no array has no elements. */
  public List<JsonText> elements(String name) {
    return requireNonNullElse(values.getOrDefault(name, JsonText.NULL).elements(), List.of());
  }

  /** A null value removes the member. */
  public Members put(String name, @Nullable JsonText value) {
    values.compute(name, (key, old) -> value);
    return this;
  }

  public Members put(String name, @Nullable String value) {
    return put(name, value == null ? null : JsonText.quote(value));
  }

  public Members put(String name, Members value) {
    return put(name, value.build());
  }

  public Members put(String name, List<JsonText> elements) {
    return put(name, JsonText.array(elements));
  }

  /** Removes the member if the value is empty. */
  public Members putUnlessEmpty(String name, Members value) {
    return put(name, value.isEmpty() ? null : value.build());
  }

  public Members remove(String... names) {
    for (String name : names) {
      values.remove(name);
    }
    return this;
  }

  public JsonText build() {
    ObjectText object = JsonText.object();
    values.forEach(object::put);
    return object.build();
  }
}
