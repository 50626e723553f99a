package dev.transom.transports.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.HexFormat;

/** Turns UTF-8 text into a JSON string and back, without decoding it on the way. */
final class Escapes {
  private static final HexFormat HEX = HexFormat.of();

  private Escapes() {}

  static JsonText quote(JsonText text) {
    int size = text.size() + 2;
    for (int i = text.start; i < text.end; i++) {
      byte b = text.bytes[i];
      size += b == '"' || b == '\\' ? 1 : isControl(b) ? 5 : 0;
    }
    ByteBuffer out = ByteBuffer.allocate(size).put((byte) '"');
    int run = text.start;
    for (int i = text.start; i < text.end; i++) {
      byte b = text.bytes[i];
      if (b == '"' || b == '\\') {
        out.put(text.bytes, run, i - run).put((byte) '\\');
        run = i;
      } else if (isControl(b)) {
        out.put(text.bytes, run, i - run).put(("\\u00" + HEX.toHexDigits(b)).getBytes(UTF_8));
        run = i + 1;
      }
    }
    return JsonText.of(out.put(text.bytes, run, text.end - run).put((byte) '"').array());
  }

  private static boolean isControl(byte b) {
    return b >= 0 && b < ' ';
  }

  /** Half of a surrogate pair has no UTF-8 form, and becomes U+FFFD. */
  static JsonText unquote(JsonText string) {
    byte[] in = string.bytes;
    int end = string.end - 1;
    int run = string.start + 1;
    int i = nextEscape(in, run, end);
    if (i == end) {
      return new JsonText(in, run, end);
    }
    ByteBuffer out = ByteBuffer.allocate(end - run);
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
    return new JsonText(out.array(), 0, out.put(in, run, end - run).position());
  }

  static boolean hasNulOrHalfPair(JsonText string) {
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
    int i = from;
    while (i < end && in[i] != '\\') {
      i++;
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
