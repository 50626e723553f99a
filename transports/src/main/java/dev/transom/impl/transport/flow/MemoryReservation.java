package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.concurrent.atomic.AtomicLong;

/** Counts the bytes of one buffer against the gateway's {@link MemoryLimiter}. Thread-safe. */
public final class MemoryReservation {
  /** The limiter counts whole units, so that small calls never take its lock. */
  private static final int UNIT_BYTES = 8 * 1024;

  private final Context context;
  private final Limits limits;
  private final Runnable onShed;
  private final AtomicLong bytes = new AtomicLong();
  private volatile boolean closed;

  /** Takes an action that releases all the bytes. It runs on {@code context}, at most once. */
  public MemoryReservation(Context context, Limits limits, Runnable onShed) {
    this.context = context;
    this.limits = limits;
    this.onShed = onShed;
  }

  /** Returns the error for a peer whose buffer was shed. It fits in a WebSocket's close frame. */
  public static RpcException limitExceeded() {
    return RpcException.unavailable(
        "The gateway's buffers are full (gateway.limits.bufferBytes), and this was among the"
            + " slowest. Try again later.");
  }

  /** Adds bytes, or releases them if {@code change} is negative. */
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
