package dev.transom.transports.json;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Builds a JSON object around values that stay as they are. A null value leaves its member out. */
public final class ObjectText {
  private static final JsonText OPEN = JsonText.of("{");
  private static final JsonText COLON = JsonText.of(":");
  private static final JsonText COMMA = JsonText.of(",");
  private static final JsonText CLOSE = JsonText.of("}");

  private final List<JsonText> parts = new ArrayList<>(20);

  ObjectText() {
    parts.add(OPEN);
  }

  public ObjectText put(String name, @Nullable JsonText value) {
    if (value != null) {
      if (parts.size() > 1) {
        parts.add(COMMA);
      }
      parts.add(JsonText.quote(name));
      parts.add(COLON);
      parts.add(value);
    }
    return this;
  }

  public ObjectText put(String name, @Nullable String value) {
    return value == null ? this : put(name, JsonText.quote(value));
  }

  public ObjectText put(String name, long value) {
    return put(name, JsonText.number(value));
  }

  public ObjectText put(String name, boolean value) {
    return put(name, JsonText.of(Boolean.toString(value)));
  }

  /** Returns the object. The builder cannot be used again. */
  public JsonText build() {
    parts.add(CLOSE);
    return JsonText.concat(parts);
  }
}
