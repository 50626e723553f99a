package dev.transom.impl.transport.json;

import dev.transom.impl.transport.fastpath.ArrayPool;
import java.util.ArrayList;
import java.util.List;

/** UTF-8 text to be written, in one array or in several. */
public sealed interface Utf8Sequence permits JsonSlice, Utf8Sequence.Composite {
  /** The size of the pieces of a large text. They show progress, and keep buffers small. */
  int PIECE_BYTES = 64 * 1024;

  /** Up to 32 MiB of spare pieces, for the whole process. */
  ArrayPool PIECE_POOL = new ArrayPool(PIECE_BYTES, 512);

  /** Concatenates the parts. A large result refers to them, and does not copy them. */
  static Utf8Sequence of(JsonSlice... parts) {
    int size = 0;
    for (JsonSlice part : parts) {
      size += part.size();
    }
    return size > PIECE_BYTES ? new Composite(List.of(parts), size) : JsonSlice.concat(parts);
  }

  int size();

  List<JsonSlice> parts();

  /** Returns the bytes between two indexes, in one array. */
  JsonSlice slice(int from, int to);

  /** Returns it in one array, which may take a copy. */
  JsonSlice whole();

  /** Returns the JSON string whose value is this text. */
  JsonSlice quoted();

  /** A large text that refers to its parts, as a copy would add 5% to a call of 1 MB. */
  record Composite(List<JsonSlice> parts, int size) implements Utf8Sequence {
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
}
