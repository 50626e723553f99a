package dev.transom.impl.transport.json;

import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_BYTES;

import java.lang.ref.SoftReference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.function.ObjIntConsumer;

/**
 * Collects the chunks of one text after another. Between texts it holds nothing.
 *
 * <p>A large text is kept in pieces from a pool that all instances share. New arrays would live
 * long enough for the garbage collector to copy and promote them, which makes a call of 10 MB cost
 * two thirds more.
 */
public final class ByteAccumulator {
  private static final int MAX_SPARES = 512;
  private static final byte[] EMPTY = {};

  /** The pool. A piece that is never returned is collected, so an instance needs no closing. */
  private static volatile SoftReference<Queue<byte[]>> spares = new SoftReference<>(null);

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
        byte[] spare = spares().poll();
        last = spare == null ? new byte[PIECE_BYTES] : spare;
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
    if (!full.isEmpty()) {
      full.forEach(spares()::offer);
      full.clear();
    }
    last = EMPTY;
    filled = 0;
  }

  private static Queue<byte[]> spares() {
    Queue<byte[]> kept = spares.get();
    if (kept == null) {
      kept = new ArrayBlockingQueue<>(MAX_SPARES);
      spares = new SoftReference<>(kept);
    }
    return kept;
  }
}
