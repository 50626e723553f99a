package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.ReadBuffer;
import dev.transom.impl.transport.json.JsonSlice;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Collects a client's payloads, one after another. Of one that is too large it keeps an outline.
 */
final class FrameCollector {
  private final ReadBuffer buffer;
  private final long maxBytes;
  private final boolean quoted;
  private @Nullable FrameOutline outline;
  private long size;

  /** {@code quoted} says whether a payload has its frame in a JSON string, as SockJS sends it. */
  FrameCollector(ReadBuffer buffer, long maxBytes, boolean quoted) {
    this.buffer = buffer;
    this.maxBytes = maxBytes;
    this.quoted = quoted;
  }

  /** Returns how many bytes of the payload have come. */
  long size() {
    return size;
  }

  void add(ByteBuffer bytes) {
    size += bytes.remaining();
    if (outline == null && size > maxBytes) {
      outline = new FrameOutline(quoted);
      buffer.drain(outline::append);
    }
    if (outline == null) {
      buffer.add(bytes);
    } else {
      byte[] copy = new byte[bytes.remaining()];
      bytes.get(copy);
      outline.append(copy, copy.length);
    }
  }

  /** Asks for room to read on, and returns whether the client must wait for it. */
  boolean mustWait(long remaining) {
    buffer.permit().request(outline == null ? remaining : 0);
    return buffer.permit().isWaiting();
  }

  /** Returns the payload, and starts the next. Returns null if it has been shed. */
  @Nullable JsonSlice take() {
    byte[] whole = buffer.take();
    FrameOutline dropped = outline;
    outline = null;
    size = 0;
    return whole == null ? null : dropped == null ? JsonSlice.of(whole) : dropped.payload();
  }
}
