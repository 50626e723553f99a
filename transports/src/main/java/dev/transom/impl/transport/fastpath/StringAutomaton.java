package dev.transom.impl.transport.fastpath;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.HexFormat;

/**
 * Skips the valid part of a long JSON string, with no branch for an escape or a non-ASCII letter.
 * With those branches, a call with 1 MB of prose would cost 30% more.
 *
 * <p>A state is a multiple of six. The transitions for one input are packed in a {@code long}, with
 * each state's successor in the six bits that begin at that state. Java shifts by the lowest six
 * bits of a distance, so a step is one shift. An input is two bytes, which halves the steps.
 *
 * <p>It decides nothing. It stops ahead of a closing quote, of an error, and of a character of four
 * bytes, for whose states there is no room. The scanner reads those.
 */
public final class StringAutomaton {
  /** How many bytes are read between two looks at the state. It stops up to that many too soon. */
  static final int BLOCK_BYTES = 32;

  private static final String ESCAPES = "\"\\/bfnrt";

  private static final int STATE_BITS = 6;
  private static final int STATE_MASK = (1 << STATE_BITS) - 1;

  private static final int STOPPED = 0;
  private static final int BETWEEN_CHARACTERS = 6;
  private static final int ONE_BYTE_LEFT = 12;
  private static final int TWO_BYTES_LEFT = 18;
  private static final int AFTER_BACKSLASH = 24;
  private static final int ONE_DIGIT_LEFT = 30;
  private static final int TWO_DIGITS_LEFT = 36;
  private static final int THREE_DIGITS_LEFT = 42;
  private static final int FOUR_DIGITS_LEFT = 48;
  private static final int AFTER_E0 = 54;

  /** Only four bits are left for it, which is enough for the first three states. */
  private static final int AFTER_ED = 60;

  private static final VarHandle PAIRS =
      MethodHandles.byteArrayViewVarHandle(char[].class, ByteOrder.LITTLE_ENDIAN);

  private static final long[] TRANSITIONS = transitionsOfPairs();

  private StringAutomaton() {}

  /** Skips whole characters and escapes, from the start of one, and returns where it stopped. */
  public static int skipValid(byte[] bytes, int from, int to) {
    int at = from;
    long state = BETWEEN_CHARACTERS;
    for (; at <= to - BLOCK_BYTES; at += BLOCK_BYTES) {
      long next = afterBlock(state, bytes, at);
      if (next == STOPPED) {
        break;
      }
      state = next;
    }
    if (state != BETWEEN_CHARACTERS) {
      do {
        at--;
      } while (bytes[at] != '\\' && (bytes[at] & 0xFF) < 0xC0);
    }
    return at;
  }

  private static long afterBlock(long before, byte[] bytes, int at) {
    long state = before;
    for (int i = 0; i < BLOCK_BYTES; i += 2) {
      state = TRANSITIONS[(char) PAIRS.get(bytes, at + i)] >>> state;
    }
    return state & STATE_MASK;
  }

  private static long[] transitionsOfPairs() {
    long[] ofBytes = new long[256];
    for (int b = 0; b < ofBytes.length; b++) {
      for (int state = STOPPED; state <= AFTER_ED; state += STATE_BITS) {
        ofBytes[b] |= (long) next(state, b) << state;
      }
    }
    long[] ofPairs = new long[256 * 256];
    for (int pair = 0; pair < ofPairs.length; pair++) {
      ofPairs[pair] = compose(ofBytes[pair & 0xFF], ofBytes[pair >> 8]);
    }
    return ofPairs;
  }

  private static long compose(long first, long second) {
    long both = 0;
    for (int state = STOPPED; state <= AFTER_ED; state += STATE_BITS) {
      both |= ((second >>> (first >>> state)) & STATE_MASK) << state;
    }
    return both;
  }

  private static int next(int state, int b) {
    return switch (state) {
      case BETWEEN_CHARACTERS -> afterFirstByte(b);
      case ONE_BYTE_LEFT -> b >= 0x80 && b <= 0xBF ? BETWEEN_CHARACTERS : STOPPED;
      case TWO_BYTES_LEFT -> b >= 0x80 && b <= 0xBF ? ONE_BYTE_LEFT : STOPPED;
      case AFTER_E0 -> b >= 0xA0 && b <= 0xBF ? ONE_BYTE_LEFT : STOPPED;
      case AFTER_ED -> b >= 0x80 && b <= 0x9F ? ONE_BYTE_LEFT : STOPPED;
      case AFTER_BACKSLASH ->
          b == 'u' ? FOUR_DIGITS_LEFT : ESCAPES.indexOf(b) >= 0 ? BETWEEN_CHARACTERS : STOPPED;
      case ONE_DIGIT_LEFT -> HexFormat.isHexDigit(b) ? BETWEEN_CHARACTERS : STOPPED;
      case TWO_DIGITS_LEFT, THREE_DIGITS_LEFT, FOUR_DIGITS_LEFT ->
          HexFormat.isHexDigit(b) ? state - STATE_BITS : STOPPED;
      default -> STOPPED;
    };
  }

  private static int afterFirstByte(int b) {
    if (b < 0x80) {
      return b == '\\' ? AFTER_BACKSLASH : b < ' ' || b == '"' ? STOPPED : BETWEEN_CHARACTERS;
    } else if (b < 0xC2 || b > 0xEF) {
      return STOPPED;
    }
    return b < 0xE0 ? ONE_BYTE_LEFT : b == 0xE0 ? AFTER_E0 : b == 0xED ? AFTER_ED : TWO_BYTES_LEFT;
  }
}
