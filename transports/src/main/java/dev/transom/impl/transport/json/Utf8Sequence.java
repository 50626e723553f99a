package dev.transom.impl.transport.json;

import java.util.List;

/** UTF-8 that is to be written, in one array or in several. */
public sealed interface Utf8Sequence permits JsonSlice, CompositeSlice {
  /** What a large text is cut into, so that its progress is seen and no buffer grows large. */
  int PIECE = 64 * 1024;

  /** Returns the parts in a row. Large ones are not copied, which they then hold on to. */
  static Utf8Sequence of(JsonSlice... parts) {
    int size = 0;
    for (JsonSlice part : parts) {
      size += part.size();
    }
    return size > PIECE ? new CompositeSlice(List.of(parts), size) : JsonSlice.concat(parts);
  }

  int size();

  List<JsonSlice> parts();

  /** Returns the bytes between two places, in one array. */
  JsonSlice slice(int from, int to);

  /** Returns it in one array, which may take a copy. */
  JsonSlice whole();

  /** Returns the JSON string whose value is this text. */
  JsonSlice quoted();
}
