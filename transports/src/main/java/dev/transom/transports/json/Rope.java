package dev.transom.transports.json;

import java.util.List;

/** A large text that is left in its parts. */
record Rope(List<JsonText> parts, int size) implements Text {
  @Override
  public JsonText whole() {
    return JsonText.concat(parts);
  }

  @Override
  public JsonText quoted() {
    return Escapes.quote(parts.toArray(JsonText[]::new));
  }
}
