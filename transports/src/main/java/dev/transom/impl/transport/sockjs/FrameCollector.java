package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.ReadBuffer;
import dev.transom.impl.transport.json.JsonSlice;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Collects a client's payloads, one after another. Of one that is too large it keeps an outline.
 */
final class FrameCollector {
  /** What a frame may have besides its message. */
  private static final int ENVELOPE_BYTES = 128 * 1024;

  private final ReadBuffer buffer;
  private final long maxBytes;
  private final boolean quoted;
  private @Nullable FrameOutline outline;
  private long size;

  /** {@code quoted} says whether a payload has its frame in a JSON string, as SockJS sends it. */
  FrameCollector(ReadBuffer buffer, SockJsConnection socket, boolean quoted) {
    this.buffer = buffer;
    this.maxBytes =
        quoted ? socket.maxPayloadBytes() : (long) socket.limits.messageBytes() + ENVELOPE_BYTES;
    this.quoted = quoted;
  }

  /** Returns how many bytes of the payload have come. */
  long size() {
    return size;
  }

  void add(ByteBuffer bytes) {
    size += bytes.remaining();
    dropIfTooLarge(size);
    if (outline == null) {
      buffer.add(bytes);
    } else {
      byte[] copy = new byte[bytes.remaining()];
      bytes.get(copy);
      outline.append(copy, copy.length);
    }
  }

  /** Takes a size that the payload will have at least. */
  void dropIfTooLarge(long leastSize) {
    if (outline == null && leastSize > maxBytes) {
      outline = new FrameOutline(quoted);
      buffer.drain(outline::append);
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
