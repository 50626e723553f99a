package dev.transom.impl.transport.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.fastpath.ByteSearch;
import java.nio.ByteBuffer;
import java.util.HexFormat;

/** Turns UTF-8 text into a JSON string and back, without decoding it on the way. */
final class JsonStrings {
  private static final HexFormat HEX = HexFormat.of();
  private static final JsonSlice QUOTE = JsonSlice.of("\"");

  private JsonStrings() {}

  /** Returns the JSON string whose value is the concatenated parts. */
  static JsonSlice quote(JsonSlice... parts) {
    int size = 2 * QUOTE.size();
    for (JsonSlice part : parts) {
      size += escapedSize(part);
    }
    return between(new byte[size], QUOTE, QUOTE, parts);
  }

  static JsonSlice between(byte[] out, JsonSlice before, JsonSlice after, JsonSlice... parts) {
    int at = before.copyTo(out, 0);
    for (JsonSlice part : parts) {
      at = escape(part, out, at);
    }
    return JsonSlice.of(out, 0, after.copyTo(out, at));
  }

  private static int escapedSize(JsonSlice text) {
    int size = text.size();
    for (int i = ByteSearch.unsafe(text.bytes, text.start, text.end);
        i < text.end;
        i = ByteSearch.unsafe(text.bytes, i + 1, text.end)) {
      size += text.bytes[i] < ' ' ? 5 : 1;
    }
    return size;
  }

  private static int escape(JsonSlice text, byte[] out, int position) {
    int at = position;
    int run = text.start;
    while (true) {
      int next = ByteSearch.unsafe(text.bytes, run, text.end);
      System.arraycopy(text.bytes, run, out, at, next - run);
      at += next - run;
      if (next == text.end) {
        return at;
      }
      byte b = text.bytes[next];
      out[at++] = '\\';
      if (b < ' ') {
        at = JsonSlice.of("u00" + HEX.toHexDigits(b)).copyTo(out, at);
      } else {
        out[at++] = b;
      }
      run = next + 1;
    }
  }

  /**
   * Returns the value of a JSON string. Half of a surrogate pair has no UTF-8 form, and becomes
   * U+FFFD. No escape is shorter than what it stands for, so the result fits in place.
   */
  static JsonSlice unquote(JsonSlice string, boolean inPlace) {
    byte[] in = string.bytes;
    int end = string.end - 1;
    int run = string.start + 1;
    int i = nextEscape(in, run, end);
    if (i == end) {
      return new JsonSlice(in, run, end);
    }
    ByteBuffer out = inPlace ? ByteBuffer.wrap(in, run, end - run) : ByteBuffer.allocate(end - run);
    int from = out.position();
    while (i < end) {
      out.put(in, run, i - run);
      if (in[i + 1] == 'u') {
        int codePoint = codePointAt(in, i);
        out.put(Character.toString(codePoint).getBytes(UTF_8));
        run = i + 6 * Character.charCount(codePoint);
      } else {
        out.put(escaped(in[i + 1]));
        run = i + 2;
      }
      i = nextEscape(in, run, end);
    }
    return new JsonSlice(out.array(), from, out.put(in, run, end - run).position());
  }

  static boolean hasNulOrHalfPair(JsonSlice string) {
    byte[] in = string.bytes;
    int end = string.end - 1;
    int i = nextEscape(in, string.start + 1, end);
    while (i < end) {
      int size = 2;
      if (in[i + 1] == 'u') {
        int codePoint = codePointAt(in, i);
        if (codePoint == 0 || (codePoint == 0xFFFD && Character.isSurrogate(unitAt(in, i)))) {
          return true;
        }
        size = 6 * Character.charCount(codePoint);
      }
      i = nextEscape(in, i + size, end);
    }
    return false;
  }

  private static int nextEscape(byte[] in, int from, int end) {
    int i = ByteSearch.unsafe(in, from, end);
    while (i < end && in[i] != '\\') {
      i = ByteSearch.unsafe(in, i + 1, end);
    }
    return i;
  }

  private static int codePointAt(byte[] in, int at) {
    char unit = unitAt(in, at);
    if (!Character.isSurrogate(unit)) {
      return unit;
    }
    boolean paired =
        in[at + 6] == '\\'
            && in[at + 7] == 'u'
            && Character.isSurrogatePair(unit, unitAt(in, at + 6));
    return paired ? Character.toCodePoint(unit, unitAt(in, at + 6)) : 0xFFFD;
  }

  private static char unitAt(byte[] in, int at) {
    return (char) HexFormat.fromHexDigits(new String(in, at + 2, 4, UTF_8));
  }

  private static byte escaped(byte letter) {
    return switch (letter) {
      case 'b' -> '\b';
      case 'f' -> '\f';
      case 'n' -> '\n';
      case 'r' -> '\r';
      case 't' -> '\t';
      default -> letter;
    };
  }
}
