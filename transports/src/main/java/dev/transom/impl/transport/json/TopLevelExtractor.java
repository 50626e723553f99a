package dev.transom.impl.transport.json;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.List;

/**
 * Reduces a text of any size to its top-level members, in bounded memory. Nested values become
 * {@code {}} and long strings are cut short. This tells whose answer a message was when it is too
 * large to keep or too broken to scan, wherever in it the id stands.
 */
public final class TopLevelExtractor {
  private static final int MAX_STRING_BYTES = 512;

  private final byte[] kept = new byte[4096];
  private final List<String> path;
  private int size;
  private int keptDepth = 1;
  private int depth;
  private int stringStart = -1;
  private boolean escaped;

  public TopLevelExtractor() {
    this(List.of());
  }

  /** Also keeps the members of nested objects: those that follow these texts, one in another. */
  public TopLevelExtractor(List<String> path) {
    this.path = path;
  }

  public static TopLevelExtractor of(JsonSlice text) {
    TopLevelExtractor extractor = new TopLevelExtractor();
    extractor.append(text.bytes, text.start, text.end);
    return extractor;
  }

  public void append(byte[] bytes, int from, int to) {
    for (int i = from; i < to; i++) {
      append(bytes[i]);
    }
  }

  public void append(byte b) {
    if (stringStart >= 0) {
      inString(b);
    } else {
      betweenStrings(b);
    }
  }

  private void inString(byte b) {
    boolean closes = b == '"' && !escaped;
    escaped = b == '\\' && !escaped;
    if (depth <= keptDepth) {
      boolean tooLong = size - stringStart > MAX_STRING_BYTES;
      if (tooLong && closes) {
        size = stringStart + 1;
      }
      if (!tooLong || closes) {
        keep(b);
      }
    }
    if (closes) {
      stringStart = -1;
    }
  }

  private void betweenStrings(byte b) {
    if (b == '{' || b == '[') {
      if (b == '{' && depth == keptDepth && isOnPath()) {
        keptDepth++;
      }
      if (++depth <= keptDepth + 1) {
        keep((byte) '{');
      }
    } else if (b == '}' || b == ']') {
      if (--depth <= keptDepth) {
        keep((byte) '}');
        keptDepth = Math.max(1, depth);
      }
    } else {
      if (b == '"') {
        stringStart = size;
      }
      if (depth <= keptDepth && !JsonScanner.isSpace(b)) {
        keep(b);
      }
    }
  }

  private boolean isOnPath() {
    return depth <= path.size()
        && new String(kept, 0, size, ISO_8859_1).endsWith(path.get(depth - 1));
  }

  private void keep(byte b) {
    if (size < kept.length) {
      kept[size++] = b;
    }
  }

  public JsonSlice text() {
    return new JsonSlice(kept, 0, size);
  }
}
