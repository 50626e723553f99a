package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** Packs the lines that wait for a peer into chunks, so that many take one write. */
final class LineWriteBuffer {
  private final Queue<JsonSlice> lines = new ArrayDeque<>();
  private @Nullable ByteBuffer partial;

  void add(JsonSlice line) {
    lines.add(line);
  }

  boolean isEmpty() {
    return partial == null && lines.isEmpty();
  }

  /** Fills {@code chunk} with the next bytes, and returns the overhead of the lines it ends. */
  long fill(ByteBuffer chunk) {
    long overhead = 0;
    chunk.clear();
    while (chunk.hasRemaining() && !isEmpty()) {
      ByteBuffer text = partial == null ? lines.remove().buffer() : partial;
      int fits = Math.min(text.remaining(), chunk.remaining());
      chunk.put(text.slice(text.position(), fits));
      partial = text.position(text.position() + fits);
      if (chunk.hasRemaining()) {
        chunk.put((byte) '\n');
        overhead += WriteQueueMonitor.OVERHEAD;
        partial = null;
      }
    }
    chunk.flip();
    return overhead;
  }
}
