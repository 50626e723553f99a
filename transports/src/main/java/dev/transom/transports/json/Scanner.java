package dev.transom.transports.json;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Checks a text against RFC 8259, UTF-8 included, and notes where the wanted members lie.
 *
 * <p>It recurses only into the objects that {@link Fields} names. Everything else is skipped in a
 * loop that keeps one bit for each open bracket, so no depth can overflow the stack, and the id of
 * a message is still found behind a value that is too deep to accept.
 */
final class Scanner {

  private static final int END = -1;

  private final byte[] bytes;
  private final int start;
  private final int end;
  private final BitSet openObjects = new BitSet();
  private int position;
  private int depth;
  private int deepest;

  private Scanner(JsonText text) {
    bytes = text.bytes;
    start = text.start;
    end = text.end;
    position = start;
  }

  static Scan scan(Fields fields, JsonText text) {
    Scanner scanner = new Scanner(text);
    Scan scan = new Scan(fields);
    try {
      scanner.value(fields.root, scan);
      scanner.expect(END, "the end");
    } catch (Fault fault) {
      scan.fault = fault.getMessage();
    }
    scan.depth = scanner.deepest;
    return scan;
  }

  static @Nullable List<JsonText> elements(JsonText text) {
    try {
      return new Scanner(text).array();
    } catch (Fault notAnArray) {
      return null;
    }
  }

  static @Nullable Map<String, JsonText> members(JsonText text) {
    try {
      return new Scanner(text).object();
    } catch (Fault notAnObject) {
      return null;
    }
  }

  static boolean isSpace(int b) {
    return b == ' ' || b == '\n' || b == '\r' || b == '\t';
  }

  private List<JsonText> array() throws Fault {
    List<JsonText> elements = new ArrayList<>();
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

  private JsonText nextValue() throws Fault {
    peekToken();
    int from = position;
    skipValue();
    return new JsonText(bytes, from, position);
  }

  private void value(Fields.Node node, Scan scan) throws Fault {
    boolean descend = peekToken() == '{' && !node.children.isEmpty();
    int from = position;
    if (descend) {
      object(node, scan);
    } else {
      skipValue();
    }
    scan.values[node.slot] = new JsonText(bytes, from, position);
  }

  private Map<String, JsonText> object() throws Fault {
    Map<String, JsonText> members = new LinkedHashMap<>();
    expect('{', "'{'");
    if (!accept('}')) {
      do {
        members.put(key().unquoted().toString(), nextValue());
      } while (accept(','));
      expect('}', "',' or '}'");
    }
    return members;
  }

  private void object(Fields.Node node, Scan scan) throws Fault {
    enter();
    if (!accept('}')) {
      do {
        JsonText name = key().unquoted();
        Fields.Node member = child(node, name);
        if (member == null) {
          noteLookalike(node, name, scan);
          skipValue();
        } else if (scan.values[member.slot] != null) {
          scan.duplicate = member.mayRepeat ? scan.duplicate : member.path;
          skipValue();
        } else {
          value(member, scan);
        }
      } while (accept(','));
      expect('}', "',' or '}'");
    }
    depth--;
  }

  private static Fields.@Nullable Node child(Fields.Node node, JsonText name) {
    for (Fields.Node child : node.children) {
      if (child.name.equals(name)) {
        return child;
      }
    }
    return null;
  }

  private static void noteLookalike(Fields.Node node, JsonText name, Scan scan) {
    for (Fields.Node child : node.children) {
      if (Lookalikes.resembles(name, child.name)) {
        scan.addLookalike(child.path);
      }
    }
  }

  private void skipValue() throws Fault {
    int base = depth;
    do {
      int first = peekToken();
      if (first == '{' || first == '[') {
        enter();
        openObjects.set(depth, first == '{');
        if (accept(first == '{' ? '}' : ']')) {
          depth--;
          leaveFinished(base);
        }
      } else {
        scalar(first);
        leaveFinished(base);
      }
      if (depth > base && openObjects.get(depth)) {
        key();
      }
    } while (depth > base);
  }

  private void enter() {
    position++;
    deepest = Math.max(deepest, ++depth);
  }

  /** After a value: takes closing brackets until a comma promises another value. */
  private void leaveFinished(int base) throws Fault {
    while (depth > base && !accept(',')) {
      if (openObjects.get(depth)) {
        expect('}', "',' or '}'");
      } else {
        expect(']', "',' or ']'");
      }
      depth--;
    }
  }

  private JsonText key() throws Fault {
    if (peekToken() != '"') {
      throw expected("a quoted name");
    }
    int from = position;
    string();
    JsonText key = new JsonText(bytes, from, position);
    expect(':', "':'");
    return key;
  }

  private void scalar(int first) throws Fault {
    switch (first) {
      case '"' -> string();
      case 't' -> literal("true");
      case 'f' -> literal("false");
      case 'n' -> literal("null");
      default -> number();
    }
  }

  private void literal(String word) throws Fault {
    for (int i = 0; i < word.length(); i++) {
      if (!take(word.charAt(i))) {
        throw expected(word);
      }
    }
  }

  private void number() throws Fault {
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

  private void digits(String wanted) throws Fault {
    int from = position;
    while (peek() >= '0' && peek() <= '9') {
      position++;
    }
    if (position == from) {
      throw expected(wanted);
    }
  }

  private void string() throws Fault {
    position++;
    while (true) {
      position = Words.skipPlain(bytes, position, end);
      int b = peek();
      if (b < ' ') {
        throw expected(b == END ? "a closing quote" : "an escape in place of a control character");
      } else if (b >= 0x80) {
        multiByteCharacter(b);
      } else {
        position++;
        if (b == '"') {
          return;
        } else if (b == '\\') {
          escape();
        }
      }
    }
  }

  private void escape() throws Fault {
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

  /** Follows table 3-7 of Unicode: no overlong form, no surrogate, nothing past U+10FFFF. */
  private void multiByteCharacter(int lead) throws Fault {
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

  private void expect(int token, String wanted) throws Fault {
    if (!accept(token)) {
      throw expected(wanted);
    }
  }

  private Fault expected(String wanted) {
    return new Fault("expected " + wanted + " at byte " + (position - start));
  }

  private static final class Fault extends Exception {
    Fault(String message) {
      super(message, null, false, false);
    }
  }
}
