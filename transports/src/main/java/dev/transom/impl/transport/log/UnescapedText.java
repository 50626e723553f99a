package dev.transom.impl.transport.log;

import java.util.BitSet;
import java.util.HexFormat;

/**
 * A text with its JSON escapes decoded, and the source offset of each character. Programs differ in
 * what they escape: one writes a slash with a backslash, another all non-ASCII by number.
 */
final class UnescapedText {
  private static final String ESCAPE_LETTERS = "\"\\/bfnrt";
  private static final String ESCAPED_CHARACTERS = "\"\\/\b\f\n\r\t";

  private final StringBuilder text = new StringBuilder();
  private final int[] sourceOffsets;

  /** Decodes the escapes in {@code source}, and keeps everything else as it is. */
  UnescapedText(String source) {
    sourceOffsets = new int[source.length() + 1];
    for (int at = 0; at < source.length(); ) {
      sourceOffsets[text.length()] = at;
      at += read(source, at);
    }
    sourceOffsets[text.length()] = source.length();
  }

  /** Decodes one character, and returns its length in the source. */
  private int read(String source, int at) {
    char next = source.charAt(at) == '\\' && at + 1 < source.length() ? source.charAt(at + 1) : 0;
    if (next != 0 && ESCAPE_LETTERS.indexOf(next) >= 0) {
      text.append(ESCAPED_CHARACTERS.charAt(ESCAPE_LETTERS.indexOf(next)));
      return 2;
    } else if (next == 'u'
        && at + 6 <= source.length()
        && source.substring(at + 2, at + 6).chars().allMatch(HexFormat::isHexDigit)) {
      text.append((char) HexFormat.fromHexDigits(source, at + 2, at + 6));
      return 6;
    }
    text.append(source.charAt(at));
    return 1;
  }

  String text() {
    return text.toString();
  }

  /** Sets the bits in {@code inSource} that correspond to those in {@code inText}. */
  void mark(BitSet inText, BitSet inSource) {
    inText.stream()
        .takeWhile(at -> at < text.length())
        .forEach(at -> inSource.set(sourceOffsets[at], sourceOffsets[at + 1]));
  }
}
