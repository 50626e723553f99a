package dev.transom.transports.json;

import java.util.ArrayList;
import java.util.List;

/** A large text that is left in its parts. */
record Rope(List<JsonText> parts, int size) implements Text {
  @Override
  public JsonText slice(int from, int to) {
    List<JsonText> within = new ArrayList<>();
    int at = 0;
    for (JsonText part : parts) {
      if (at < to && at + part.size() > from) {
        within.add(part.slice(Math.max(from - at, 0), Math.min(to - at, part.size())));
      }
      at += part.size();
    }
    return within.size() == 1 ? within.get(0) : JsonText.concat(within);
  }

  @Override
  public JsonText whole() {
    return JsonText.concat(parts);
  }

  @Override
  public JsonText quoted() {
    return Escapes.quote(parts.toArray(JsonText[]::new));
  }
}
