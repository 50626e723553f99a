package dev.transom.impl.transport.json;

import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_BYTES;
import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_POOL;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ObjIntConsumer;

/**
 * Collects the chunks of one text after another. Between texts it holds nothing.
 *
 * <p>A large text is kept in pieces from {@link Utf8Sequence#PIECE_POOL}.
 */
public final class ByteAccumulator {
  private static final byte[] EMPTY = {};

  private final List<byte[]> full = new ArrayList<>(0);
  private byte[] last = EMPTY;
  private int filled;

  public int size() {
    return full.size() * PIECE_BYTES + filled;
  }

  /** Copies what remains in {@code bytes}. */
  public void add(ByteBuffer bytes) {
    while (bytes.hasRemaining()) {
      if (filled == PIECE_BYTES) {
        full.add(last);
        last = PIECE_POOL.acquire();
        filled = 0;
      }
      int count = Math.min(bytes.remaining(), PIECE_BYTES - filled);
      if (filled + count > last.length) {
        last = Arrays.copyOf(last, Math.min(2 * filled + count, PIECE_BYTES));
      }
      bytes.get(last, filled, count);
      filled += count;
    }
  }

  /** Returns the text, and starts the next. One that came at once is not copied again. */
  public byte[] take() {
    if (full.isEmpty()) {
      byte[] whole = filled == last.length ? last : Arrays.copyOf(last, filled);
      clear();
      return whole;
    }
    ByteBuffer whole = ByteBuffer.allocate(size());
    drain((piece, count) -> whole.put(piece, 0, count));
    return whole.array();
  }

  /** Passes each piece and its size to a reader that must not keep it, and starts the next text. */
  public void drain(ObjIntConsumer<byte[]> reader) {
    for (byte[] piece : full) {
      reader.accept(piece, PIECE_BYTES);
    }
    reader.accept(last, filled);
    clear();
  }

  public void clear() {
    full.forEach(PIECE_POOL::release);
    full.clear();
    last = EMPTY;
    filled = 0;
  }
}
