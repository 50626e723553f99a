package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.concurrent.atomic.AtomicLong;

/** The bytes that one buffer holds of the gateway's {@link MemoryLimiter}. For any thread. */
public final class MemoryReservation {
  /** The budget counts whole units, so small calls never meet its lock. */
  private static final int UNIT_BYTES = 8 * 1024;

  private final Context context;
  private final Limits limits;
  private final Runnable onShed;
  private final AtomicLong bytes = new AtomicLong();
  private volatile boolean closed;

  /** {@code onShed} runs on {@code context}, at most once, and must let go of all the bytes. */
  public MemoryReservation(Context context, Limits limits, Runnable onShed) {
    this.context = context;
    this.limits = limits;
    this.onShed = onShed;
  }

  /** Returns what to tell the peer whose buffer was shed. It fits in a WebSocket's close frame. */
  public static RpcException limitExceeded() {
    return new RpcException(
        RpcException.UNAVAILABLE,
        "The gateway's buffers are full (gateway.limits.bufferBytes), and this was among the"
            + " slowest. Try again later.");
  }

  /** Takes a negative number for bytes that are let go of. */
  public void add(long change) {
    long after = bytes.addAndGet(change);
    report(after - change, after);
  }

  public void set(long held) {
    report(bytes.getAndSet(held), held);
  }

  public long bytes() {
    return bytes.get();
  }

  public void close() {
    closed = true;
    report(bytes.get(), 0);
  }

  private void report(long before, long after) {
    if (before / UNIT_BYTES != after / UNIT_BYTES) {
      MemoryLimiter.of(context.owner()).update(this, limits.bufferBytes());
    }
  }

  long countedBytes() {
    return closed ? 0 : Math.max(0, bytes.get() / UNIT_BYTES * UNIT_BYTES);
  }

  void shed() {
    closed = true;
    context.runOnContext(v -> onShed.run());
  }
}
