package dev.transom.impl.transport.json;

/**
 * Reduces a text of any size to its top-level members, in bounded memory. Nested values become
 * {@code {}} and long strings are cut short. This tells whose answer a message was when it is too
 * large to keep or too broken to scan, wherever in it the id stands.
 */
public final class TopLevelExtractor {
  private static final int MAX_STRING_BYTES = 512;

  private final byte[] kept = new byte[4096];
  private int size;
  private int depth;
  private int stringStart = -1;
  private boolean escaped;

  public static TopLevelExtractor of(JsonSlice text) {
    TopLevelExtractor extractor = new TopLevelExtractor();
    extractor.append(text.bytes, text.start, text.end);
    return extractor;
  }

  public void append(byte[] bytes, int from, int to) {
    for (int i = from; i < to; i++) {
      if (stringStart >= 0) {
        inString(bytes[i]);
      } else {
        betweenStrings(bytes[i]);
      }
    }
  }

  private void inString(byte b) {
    boolean closes = b == '"' && !escaped;
    escaped = b == '\\' && !escaped;
    if (depth <= 1) {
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
      if (++depth <= 2) {
        keep((byte) '{');
      }
    } else if (b == '}' || b == ']') {
      if (--depth <= 1) {
        keep((byte) '}');
      }
    } else {
      if (b == '"') {
        stringStart = size;
      }
      if (depth <= 1 && !JsonScanner.isSpace(b)) {
        keep(b);
      }
    }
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
