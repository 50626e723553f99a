package dev.transom.impl.transport.json;

import dev.transom.impl.transport.fastpath.ByteSearch;
import dev.transom.impl.transport.fastpath.StringAutomaton;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Validates a text against RFC 8259, UTF-8 included, and reports to a {@link FieldLocator}.
 *
 * <p>It is one loop that keeps one bit for each open bracket, so no depth can overflow the stack,
 * and the id of a message is still found after a value that is too deep to accept.
 */
final class JsonScanner {

  private static final int END = -1;

  /** How much of a string is read here before the {@link StringAutomaton} gets a turn. */
  private static final int SHORT_STRING_BYTES = 128;

  private static final FieldSelector NO_FIELDS = FieldSelector.of();

  private final byte[] bytes;
  private final int start;
  private final int end;
  private final FieldLocator locator;
  private int position;
  private int depth;

  /** Which open brackets are braces, by their depth. The outermost has 1. */
  private final BitSet braces = new BitSet();

  private JsonScanner(FieldSelector fields, JsonSlice text) {
    locator = new FieldLocator(fields, text.bytes);
    bytes = text.bytes;
    start = text.start;
    end = text.end;
    position = start;
  }

  static ScanResult scan(FieldSelector fields, JsonSlice text) {
    JsonScanner scanner = new JsonScanner(fields, text);
    ScanResult scan = scanner.locator.whole;
    try {
      scanner.value();
      scanner.expect(END, "the end");
    } catch (SyntaxError fault) {
      scan.syntaxError = fault.getMessage();
    }

    return scan;
  }

  static @Nullable List<JsonSlice> elements(JsonSlice text) {
    try {
      return new JsonScanner(NO_FIELDS, text).array();
    } catch (SyntaxError notAnArray) {
      return null;
    }
  }

  static @Nullable Map<String, JsonSlice> members(JsonSlice text, int maxBytesBesideStrings) {
    try {
      return new JsonScanner(NO_FIELDS, text).object(maxBytesBesideStrings);
    } catch (SyntaxError notAnObject) {
      return null;
    }
  }

  static boolean isSpace(int b) {
    return b == ' ' || b == '\n' || b == '\r' || b == '\t';
  }

  private List<JsonSlice> array() throws SyntaxError {
    List<JsonSlice> elements = new ArrayList<>();
    expect('[', "'['");
    if (!accept(']')) {
      do {
        elements.add(nextValue());
      } while (accept(','));
      expect(']', "',' or ']'");
    }
    expect(END, "the end");
    return elements;
  }

  private JsonSlice nextValue() throws SyntaxError {
    peekToken();
    int from = position;
    value();
    return new JsonSlice(bytes, from, position);
  }

  private @Nullable Map<String, JsonSlice> object(int maxBytesBesideStrings) throws SyntaxError {
    Map<String, JsonSlice> members = new LinkedHashMap<>();
    int stringBytes = 0;
    expect('{', "'{'");
    if (!accept('}')) {
      do {
        startKey();
        JsonSlice key = nextValue();
        expect(':', "':'");
        JsonSlice value = nextValue();
        stringBytes += value.isString() ? value.size() : 0;
        if (position - start - stringBytes > maxBytesBesideStrings) {
          return null;
        }
        members.put(key.unquoted().toString(), value);
      } while (accept(','));
      expect('}', "',' or '}'");
    }
    return members;
  }

  private void value() throws SyntaxError {
    do {
      int first = peekToken();
      locator.onStart(depth, position);
      if (first != '{' && first != '[') {
        scalar(first);
      } else if (enter(first == '{')) {
        continue;
      }
      leaveFinished();
    } while (startNext());
  }

  /** Takes an opening bracket. If the closing one follows, it takes that too and returns false. */
  private boolean enter(boolean isObject) {
    position++;
    locator.onOpen(depth + 1);
    if (accept(isObject ? '}' : ']')) {
      return false;
    }
    braces.set(++depth, isObject);
    return true;
  }

  private boolean isInObject() {
    return braces.get(depth);
  }

  /** Takes the closing brackets after a value, up to a comma. */
  private void leaveFinished() throws SyntaxError {
    locator.onEnd(depth, position);
    while (depth > 0 && !accept(',')) {
      boolean isObject = isInObject();
      expect(isObject ? '}' : ']', isObject ? "',' or '}'" : "',' or ']'");
      depth--;
      locator.onEnd(depth, position);
    }
  }

  /** Takes the key of the next value, if it has one. Returns false if no bracket is open. */
  private boolean startNext() throws SyntaxError {
    if (isInObject()) {
      int from = startKey();
      boolean hasEscapes = string();
      int to = position;
      expect(':', "':'");
      locator.onKey(depth, from, to, hasEscapes);
    }
    return depth > 0;
  }

  private int startKey() throws SyntaxError {
    if (peekToken() != '"') {
      throw expected("a quoted name");
    }
    return position;
  }

  private void scalar(int first) throws SyntaxError {
    switch (first) {
      case '"' -> string();
      case 't' -> literal("true");
      case 'f' -> literal("false");
      case 'n' -> literal("null");
      default -> number();
    }
  }

  private void literal(String word) throws SyntaxError {
    for (int i = 0; i < word.length(); i++) {
      if (!take(word.charAt(i))) {
        throw expected(word);
      }
    }
  }

  private void number() throws SyntaxError {
    boolean negative = take('-');
    if (!take('0')) {
      digits(negative ? "a digit" : "a value");
    }
    if (take('.')) {
      digits("a digit");
    }
    if (take('e') || take('E')) {
      if (peek() == '+' || peek() == '-') {
        position++;
      }
      digits("a digit");
    }
  }

  private void digits(String wanted) throws SyntaxError {
    int from = position;
    while (peek() >= '0' && peek() <= '9') {
      position++;
    }
    if (position == from) {
      throw expected(wanted);
    }
  }

  /** Takes a string, and tells whether it may have escapes. */
  private boolean string() throws SyntaxError {
    boolean hasEscapes = false;
    int from = ++position;
    while (true) {
      position = ByteSearch.skipPlain(bytes, position, end);
      int b = peek();
      if (b < ' ') {
        throw expected(b == END ? "a closing quote" : "an escape in place of a control character");
      } else if (b != '"' && position - from >= SHORT_STRING_BYTES) {
        position = StringAutomaton.skipValid(bytes, position, end);
        from = position;
        hasEscapes = true;
      } else if (b >= 0x80) {
        multiByteCharacter(b);
      } else {
        position++;
        if (b == '"') {
          return hasEscapes;
        } else if (b == '\\') {
          hasEscapes = true;
          escape();
        }
      }
    }
  }

  private void escape() throws SyntaxError {
    if (take('u')) {
      for (int i = 0; i < 4; i++, position++) {
        if (!HexFormat.isHexDigit(peek())) {
          throw expected("a hex digit");
        }
      }
    } else if ("\"\\/bfnrt".indexOf(peek()) >= 0) {
      position++;
    } else {
      throw expected("a valid escape");
    }
  }

  /** Takes a character by Unicode's table 3-7: no overlong form, surrogate or value too large. */
  private void multiByteCharacter(int lead) throws SyntaxError {
    if (lead < 0xC2 || lead > 0xF4) {
      throw expected("UTF-8");
    }
    position++;
    int low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    int high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    for (int left = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; left > 0; left--, position++) {
      if (peek() < low || peek() > high) {
        throw expected("UTF-8");
      }
      low = 0x80;
      high = 0xBF;
    }
  }

  private int peek() {
    return position < end ? bytes[position] & 0xFF : END;
  }

  private int peekToken() {
    while (isSpace(peek())) {
      position++;
    }
    return peek();
  }

  private boolean take(int b) {
    boolean found = peek() == b;
    if (found) {
      position++;
    }
    return found;
  }

  private boolean accept(int token) {
    peekToken();
    return take(token);
  }

  private void expect(int token, String wanted) throws SyntaxError {
    if (!accept(token)) {
      throw expected(wanted);
    }
  }

  private SyntaxError expected(String wanted) {
    return new SyntaxError("expected " + wanted + " at byte " + (position - start));
  }

  private static final class SyntaxError extends Exception {
    SyntaxError(String message) {
      super(message, null, false, false);
    }
  }
}
