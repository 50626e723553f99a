package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.TopLevelExtractor;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Reduces a frame that is too large to keep, as it streams by, to what tells whose call it belongs
 * to. So that call fails with a 413, and the socket's other calls and publications go on.
 */
final class FrameOutline {
  /** Leads to the message: the body, or the payload of a body in the transport phase's envelope. */
  private static final List<String> PATH =
      List.of("\"body\":", "{\"type\":\"MCP_MESSAGE\",\"payload\":");

  private static final Pattern ASCII = Pattern.compile("00[0-7]\\p{XDigit}");

  private enum State {
    PLAIN,
    OUTSIDE_STRING,
    IN_STRING,
    AFTER_BACKSLASH,
    IN_UNICODE_ESCAPE
  }

  private final TopLevelExtractor extractor = new TopLevelExtractor(PATH);
  private final StringBuilder digits = new StringBuilder(4);
  private State state;
  private long size;

  /** {@code quoted} says whether the frame is in a JSON string, as SockJS sends it. */
  FrameOutline(boolean quoted) {
    this.state = quoted ? State.OUTSIDE_STRING : State.PLAIN;
  }

  void append(byte[] bytes, int count) {
    if (state == State.PLAIN) {
      extractor.append(bytes, 0, count);
      size += count;
      return;
    }
    for (int i = 0; i < count; i++) {
      unquote(bytes[i]);
    }
  }

  private void unquote(byte b) {
    if (state == State.IN_UNICODE_ESCAPE) {
      if (digits.append((char) b).length() == 4) {
        endUnicodeEscape();
      }
    } else if (state == State.AFTER_BACKSLASH && b == 'u') {
      state = State.IN_UNICODE_ESCAPE;
    } else if (state == State.AFTER_BACKSLASH) {
      state = State.IN_STRING;
      keep(b == 'n' || b == 'r' || b == 't' ? (byte) ' ' : b);
    } else if (b == '"') {
      state = state == State.IN_STRING ? State.OUTSIDE_STRING : State.IN_STRING;
    } else if (state == State.IN_STRING && b == '\\') {
      state = State.AFTER_BACKSLASH;
    } else if (state == State.IN_STRING) {
      keep(b);
    }
  }

  private void endUnicodeEscape() {
    if (ASCII.matcher(digits).matches()) {
      keep((byte) Integer.parseInt(digits, 0, 4, 16));
    } else {
      // Any other character is in one of the frame's own strings, where the escape means the same.
      ("\\u" + digits).chars().forEach(c -> keep((byte) c));
    }
    digits.setLength(0);
    state = State.IN_STRING;
  }

  private void keep(byte b) {
    extractor.append(b);
    size++;
  }

  /** Returns the payload to use in place of the one that was too large. */
  JsonSlice payload() {
    JsonSlice frame = BusFrame.outline(extractor.text(), size);
    return state == State.PLAIN ? frame : JsonSlice.quote(frame.toString());
  }
}
