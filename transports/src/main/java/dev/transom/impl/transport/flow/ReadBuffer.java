package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.nio.ByteBuffer;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Collects a client's messages, one after another, under a {@link ReadPermit}.
 *
 * <p>When it is shed, it drops its bytes at once, on whichever thread. Its own event loop may first
 * read from thousands of other connections.
 */
public final class ReadBuffer {
  private final ByteAccumulator pieces = new ByteAccumulator();
  private final ReadPermit permit;
  private int size;
  private long overhead;
  private boolean dropped;

  /** Both actions run on {@code context}. */
  public ReadBuffer(Context context, Limits limits, Runnable onAdmitted, Runnable onShed) {
    Runnable shed =
        () -> {
          drop();
          context.runOnContext(v -> onShed.run());
        };
    this.permit = new ReadPermit(context, limits, ReadPermit.Direction.REQUESTS, onAdmitted, shed);
  }

  public ReadPermit permit() {
    return permit;
  }

  public int size() {
    return size;
  }

  /** Copies what remains in {@code bytes}. */
  public void add(ByteBuffer bytes) {
    synchronized (this) {
      if (!dropped) {
        size += bytes.remaining();
        pieces.add(bytes);
      }
    }
    permit.setHeld(size + overhead);
  }

  /** Counts bytes of the message that are still held elsewhere, such as in a decoder. */
  public void setOverhead(long bytes) {
    overhead = bytes;
    permit.setHeld(size + overhead);
  }

  /** Returns the message, and starts the next. Returns null if it has been shed or closed. */
  public byte @Nullable [] take() {
    byte[] message;
    synchronized (this) {
      message = dropped ? null : pieces.take();
    }
    startNext();
    return message;
  }

  /** Passes each piece and its size to a reader that must not keep it, and starts the next. */
  public void drain(ObjIntConsumer<byte[]> reader) {
    synchronized (this) {
      pieces.drain(reader);
    }
    startNext();
  }

  private void startNext() {
    size = 0;
    setOverhead(0);
  }

  /** Drops the message, and all that is added later. */
  public void close() {
    drop();
    permit.close();
  }

  private synchronized void drop() {
    dropped = true;
    pieces.clear();
  }
}
