package dev.transom.impl.transport.json;

import java.util.ArrayList;
import java.util.List;

/** A large text that is left in its parts. */
record CompositeSlice(List<JsonSlice> parts, int size) implements Utf8Sequence {
  @Override
  public JsonSlice slice(int from, int to) {
    List<JsonSlice> within = new ArrayList<>();
    int at = 0;
    for (JsonSlice part : parts) {
      if (at < to && at + part.size() > from) {
        within.add(part.slice(Math.max(from - at, 0), Math.min(to - at, part.size())));
      }
      at += part.size();
    }
    return within.size() == 1 ? within.get(0) : JsonSlice.concat(within);
  }

  @Override
  public JsonSlice whole() {
    return JsonSlice.concat(parts);
  }

  @Override
  public JsonSlice quoted() {
    return JsonStrings.quote(parts.toArray(JsonSlice[]::new));
  }
}
