package dev.transom.impl.bridge.schema;

import com.google.re2j.Pattern;
import com.google.re2j.PatternSyntaxException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;

/**
 * Compiles a JSON Schema pattern for RE2/J, which matches in linear time. It spells JavaScript's
 * escapes in RE2's way, and estimates the size of the program on the way.
 */
final class Re2Compiler {
  private static final int MAX_PATTERN_LENGTH = 2000;

  /** Bounds the program: RE2/J expands counted repeats, so nested ones could fill the heap. */
  private static final long MAX_PROGRAM_SIZE = 100_000;

  /** What JavaScript means by {@code \s}. RE2 means only ASCII. */
  private static final String SPACES = "\\s\\v\\p{Z}\\x{FEFF}";

  private static final Pattern REPEAT = Pattern.compile("\\{(\\d{1,9})(?:,(\\d{0,9}))?\\}");

  private final StringBuilder out = new StringBuilder();
  private final String source;
  private final Deque<Long> outerSizes = new ArrayDeque<>();
  private long size;
  private long lastAtom;
  private boolean inClass;
  private int position;

  private Re2Compiler(String source) {
    this.source = source;
  }

  /** Compiles a pattern, unless it is too large or has a lookaround or a backreference. */
  static Optional<Pattern> compile(String source) {
    Re2Compiler translation = new Re2Compiler(source);
    try {
      return source.length() <= MAX_PATTERN_LENGTH && translation.run()
          ? Optional.of(Pattern.compile(translation.out.toString()))
          : Optional.empty();
    } catch (PatternSyntaxException unsupported) {
      return Optional.empty();
    }
  }

  /** Returns whether RE2 may be given the result. */
  private boolean run() {
    while (position < source.length() && size <= MAX_PROGRAM_SIZE) {
      char c = source.charAt(position++);
      if (c == '\\') {
        if (!escape()) {
          return false;
        }
      } else if (inClass) {
        inClass = c != ']';
        out.append(c == '[' ? "\\[" : c);
      } else if (c == '['
          && (source.startsWith("]", position) || source.startsWith("^]", position))) {
        return false;
      } else {
        out.append(c);
        count(c);
      }
    }
    return size <= MAX_PROGRAM_SIZE;
  }

  private void count(char c) {
    var repeat = c == '{' ? REPEAT.matcher(source.substring(position - 1)) : null;
    if (c == '(') {
      outerSizes.push(size);
    } else if (c == ')' && !outerSizes.isEmpty()) {
      lastAtom = ++size - outerSizes.pop();
    } else if (repeat != null && repeat.lookingAt()) {
      String max =
          repeat.group(2) == null || repeat.group(2).isEmpty() ? repeat.group(1) : repeat.group(2);
      long times = Long.parseLong(max) + 1;
      size += lastAtom * times;
      lastAtom *= times;
      out.append(repeat.group().substring(1));
      position += repeat.end() - 1;
    } else if (c != '*' && c != '+' && c != '?') {
      inClass = c == '[';
      atom();
    }
  }

  private boolean escape() {
    char c = position < source.length() ? source.charAt(position++) : 'Q';
    if (!inClass) {
      atom();
    }
    if (c == 'u' && source.substring(position).matches("(?s)(?![dD][89a-fA-F])\\p{XDigit}{4}.*")) {
      out.append("\\x{").append(source, position, position + 4).append('}');
      position += 4;
    } else if (c == 's') {
      out.append(inClass ? SPACES : "[" + SPACES + "]");
    } else {
      out.append('\\').append(c);
    }
    // RE2 would read these in another way than JavaScript.
    return c != 'Q' && (c < '1' || c > '9');
  }

  private void atom() {
    size++;
    lastAtom = 1;
  }
}
