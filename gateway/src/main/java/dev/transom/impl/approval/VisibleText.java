package dev.transom.impl.approval;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.HexFormat;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Writes JSON for a person who is to approve it. The text is indented, and has the same members and
 * the same digits as the original. A character that cannot be seen, or that changes the direction
 * of the text, is written as an escape, and an escape of any other as that character.
 */
public final class VisibleText {
  /** Deeper levels are indented no further, so that nesting cannot multiply the size. */
  private static final int MAX_INDENT = 12;

  private static final int ESCAPE_LENGTH = 6;

  /** Controls, separators, Unicode's other default-ignorable characters, and blank symbols. */
  private static final Pattern INVISIBLE =
      Pattern.compile(
          "[\\p{C}\\p{Z}\\x{34F}\\x{115F}\\x{1160}\\x{17B4}\\x{17B5}\\x{180B}-\\x{180F}\\x{2800}"
              + "\\x{3164}\\x{FE00}-\\x{FE0F}\\x{FFA0}\\x{FFFC}\\x{1D159}\\x{E0100}-\\x{E01EF}]");

  private final String json;
  private final int maxLength;
  private final StringBuilder out = new StringBuilder();
  private int at;
  private int depth;

  private VisibleText(String json, int maxLength) {
    this.json = json;
    this.maxLength = maxLength;
  }

  /** Returns valid JSON as text, or null if that has more than {@code maxLength} characters. */
  public static @Nullable String ofJson(JsonSlice json, int maxLength) {
    if (json.size() > (long) maxLength * ESCAPE_LENGTH) {
      return null;
    }
    VisibleText text = new VisibleText(json.toString(), maxLength);
    while (text.at < text.json.length() && text.out.length() <= maxLength) {
      text.writeToken();
    }
    return text.out.length() <= maxLength ? text.out.toString() : null;
  }

  /** Returns a name on one line, with the escapes that it would have in a string. */
  public static String ofName(String name) {
    VisibleText text = new VisibleText("", 0);
    name.codePoints().forEach(text::writeCharacter);
    return text.out.toString();
  }

  private void writeToken() {
    char next = json.charAt(at++);
    switch (next) {
      case '"' -> writeString();
      case '{', '[' -> open(next);
      case '}', ']' -> {
        depth--;
        newLine();
        out.append(next);
      }
      case ',' -> {
        out.append(next);
        newLine();
      }
      case ':' -> out.append(": ");
      case ' ', '\t', '\r', '\n' -> {}
      default -> out.append(next);
    }
  }

  private void open(char bracket) {
    out.append(bracket);
    while (json.charAt(at) <= ' ') {
      at++;
    }
    if (json.charAt(at) == '}' || json.charAt(at) == ']') {
      out.append(json.charAt(at++));
    } else {
      depth++;
      newLine();
    }
  }

  private void newLine() {
    out.append('\n').append("  ".repeat(Math.min(depth, MAX_INDENT)));
  }

  private void writeString() {
    out.append('"');
    while (json.charAt(at) != '"') {
      if (out.length() > maxLength) {
        return;
      } else if (json.startsWith("\\u", at)) {
        writeCharacter(readEscape());
      } else if (json.charAt(at) == '\\') {
        out.append(json, at, at + 2);
        at += 2;
      } else {
        int character = json.codePointAt(at);
        at += Character.charCount(character);
        writeCharacter(character);
      }
    }
    out.append(json.charAt(at++));
  }

  /** Reads the escape of one character, which for a surrogate pair is two. */
  private int readEscape() {
    char first = escapedAt(at);
    at += ESCAPE_LENGTH;
    if (json.startsWith("\\u", at) && Character.isSurrogatePair(first, escapedAt(at))) {
      at += ESCAPE_LENGTH;
      return Character.toCodePoint(first, escapedAt(at - ESCAPE_LENGTH));
    }
    return first;
  }

  private char escapedAt(int index) {
    return (char) Integer.parseInt(json, index + 2, index + ESCAPE_LENGTH, 16);
  }

  private void writeCharacter(int character) {
    if (character == '"' || character == '\\') {
      out.append('\\').appendCodePoint(character);
    } else if ((character >= ' ' && character <= '~')
        || !INVISIBLE.matcher(Character.toString(character)).matches()) {
      out.appendCodePoint(character);
    } else {
      for (char unit : Character.toChars(character)) {
        out.append("\\u").append(HexFormat.of().toHexDigits(unit));
      }
    }
  }
}
