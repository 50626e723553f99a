package dev.transom.impl.transport.json;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Builds a JSON object around values that stay as they are. A null value leaves its member out. */
public final class JsonObjectBuilder {
  private static final JsonSlice OPEN = JsonSlice.of("{");
  private static final JsonSlice COLON = JsonSlice.of(":");
  private static final JsonSlice COMMA = JsonSlice.of(",");
  private static final JsonSlice CLOSE = JsonSlice.of("}");

  private final List<JsonSlice> parts = new ArrayList<>(20);

  JsonObjectBuilder() {
    parts.add(OPEN);
  }

  public JsonObjectBuilder put(String name, @Nullable JsonSlice value) {
    if (value != null) {
      if (parts.size() > 1) {
        parts.add(COMMA);
      }
      parts.add(JsonSlice.quote(name));
      parts.add(COLON);
      parts.add(value);
    }
    return this;
  }

  public JsonObjectBuilder put(String name, @Nullable String value) {
    return value == null ? this : put(name, JsonSlice.quote(value));
  }

  public JsonObjectBuilder put(String name, long value) {
    return put(name, JsonSlice.number(value));
  }

  public JsonObjectBuilder put(String name, boolean value) {
    return put(name, JsonSlice.of(Boolean.toString(value)));
  }

  /** Returns the object. The builder cannot be used again. */
  public JsonSlice build() {
    parts.add(CLOSE);
    return JsonSlice.concat(parts);
  }
}
