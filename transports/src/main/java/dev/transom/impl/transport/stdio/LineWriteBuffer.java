package dev.transom.impl.transport.stdio;

import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_POOL;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;

/** Packs the lines that wait for a peer into chunks, so that many take one write. */
final class LineWriteBuffer {
  /** A line up to this size fits in a survivor space of the default heap. */
  static final int MAX_UNCOPIED_BYTES = 2 << 20;

  /** What is left to write of a line, or of one piece of it. */
  private record Part(ByteBuffer bytes, boolean isPooled, boolean endsLine) {}

  private final Queue<Part> parts = new ArrayDeque<>();

  void add(JsonSlice line) {
    if (line.size() > MAX_UNCOPIED_BYTES) {
      addCopy(line.buffer());
    } else {
      parts.add(new Part(line.buffer(), false, true));
    }
  }

  /**
   * Copies a line to pooled pieces, so that its own array is garbage at once. An array of megabytes
   * that waits for a peer is promoted, and the full collections can make a call of 10 MB cost a
   * quarter more.
   */
  private void addCopy(ByteBuffer line) {
    while (line.hasRemaining()) {
      byte[] piece = PIECE_POOL.acquire();
      int size = Math.min(piece.length, line.remaining());
      line.get(piece, 0, size);
      parts.add(new Part(ByteBuffer.wrap(piece, 0, size), true, !line.hasRemaining()));
    }
  }

  boolean isEmpty() {
    return parts.isEmpty();
  }

  /** Fills {@code chunk} with the next bytes, and returns the overhead of the lines it ends. */
  @SuppressWarnings("ByteBufferBackingArray") // The pool gets the whole array that addCopy wrapped.
  long fill(ByteBuffer chunk) {
    long overhead = 0;
    chunk.clear();
    while (chunk.hasRemaining() && !isEmpty()) {
      Part part = parts.element();
      ByteBuffer text = part.bytes;
      int fits = Math.min(text.remaining(), chunk.remaining());
      chunk.put(text.slice(text.position(), fits));
      text.position(text.position() + fits);
      if (chunk.hasRemaining()) {
        parts.remove();
        if (part.isPooled) {
          PIECE_POOL.release(text.array());
        }
        if (part.endsLine) {
          chunk.put((byte) '\n');
          overhead += WriteQueueMonitor.OVERHEAD;
        }
      }
    }
    chunk.flip();
    return overhead;
  }
}
