package dev.transom.transports.json;

import java.util.List;

/** UTF-8 that is to be written, in one array or in several. */
public sealed interface Text permits JsonText, Rope {
  /** What a large text is cut into, so that its progress is seen and no buffer grows large. */
  int PIECE = 64 * 1024;

  /** Returns the parts in a row. Large ones are not copied, which they then hold on to. */
  static Text of(JsonText... parts) {
    int size = 0;
    for (JsonText part : parts) {
      size += part.size();
    }
    return size > PIECE ? new Rope(List.of(parts), size) : JsonText.concat(parts);
  }

  int size();

  List<JsonText> parts();

  /** Returns the bytes between two places, in one array. */
  JsonText slice(int from, int to);

  /** Returns it in one array, which may take a copy. */
  JsonText whole();

  /** Returns the JSON string whose value is this text. */
  JsonText quoted();
}
