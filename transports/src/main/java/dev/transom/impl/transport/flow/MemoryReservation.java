package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.flow.ReadPermit.Direction;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Counts the bytes of one buffer against the gateway's {@link MemoryLimiter}, for the owner that
 * its limits name. Thread-safe.
 */
public final class MemoryReservation {
  /** The limiters count whole units, so that small calls never take their locks. */
  public static final int UNIT_BYTES = 8 * 1024;

  private enum Kind {
    OTHER,
    CACHE,
    QUEUED_REQUESTS,
    QUEUED_ANSWERS,
    UNFINISHED_MESSAGE
  }

  private final Context context;
  private final Limits limits;
  private final Kind kind;
  private final Runnable onShed;
  private final AtomicLong bytes = new AtomicLong();
  private volatile boolean closed;

  /** Takes an action that releases all the bytes. It runs on {@code context}, at most once. */
  public MemoryReservation(Context context, Limits limits, Runnable onShed) {
    this(context, limits, Kind.OTHER, onShed);
  }

  private MemoryReservation(Context context, Limits limits, Kind kind, Runnable onShed) {
    this.context = context;
    this.limits = limits;
    this.kind = kind;
    this.onShed = onShed;
  }

  /**
   * Returns a reservation for requests that wait for a server. Its bytes also count with the {@link
   * ReadLimiter}, so that their owner's next requests stay unread while there are many.
   */
  public static MemoryReservation forRequests(Context context, Limits limits, Runnable onShed) {
    return new MemoryReservation(context, limits, Kind.QUEUED_REQUESTS, onShed);
  }

  /** Returns the same for what waits for a client, which keeps its servers' next answers unread. */
  static MemoryReservation forAnswers(Context context, Limits limits, Runnable onShed) {
    return new MemoryReservation(context, limits, Kind.QUEUED_ANSWERS, onShed);
  }

  /**
   * Returns a reservation for what can be dropped with no call lost. Its owner loses that first.
   */
  public static MemoryReservation forCache(Context context, Limits limits, Runnable onShed) {
    return new MemoryReservation(context, limits, Kind.CACHE, onShed);
  }

  /** Returns a reservation that makes progress by growing. {@code onShed} runs on any thread. */
  static MemoryReservation forUnfinishedMessage(Context context, Limits limits, Runnable onShed) {
    return new MemoryReservation(context, limits, Kind.UNFINISHED_MESSAGE, onShed);
  }

  /** Returns the error for a peer whose buffer was shed. It fits in a WebSocket's close frame. */
  public static RpcException limitExceeded() {
    return RpcException.unavailable(
        "The gateway's buffers are full (gateway.limits.bufferBytes), and this was among the"
            + " slowest. Try again later.");
  }

  /** Returns what all the reservations of a gateway count together. */
  public static long total(Vertx vertx) {
    return MemoryLimiter.of(vertx).total();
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
      MemoryLimiter.of(context.owner())
          .update(this, limits.bufferBytes())
          .forEach(MemoryReservation::shed);
      reportQueued();
    }
  }

  private void reportQueued() {
    if (limits.hasOwner() && (kind == Kind.QUEUED_REQUESTS || kind == Kind.QUEUED_ANSWERS)) {
      Direction direction = kind == Kind.QUEUED_REQUESTS ? Direction.REQUESTS : Direction.ANSWERS;
      ReadLimiter.of(context.owner(), direction).onQueueChange(this, limits);
    }
  }

  private void shed() {
    if (kind == Kind.UNFINISHED_MESSAGE) {
      onShed.run();
      return;
    }
    context.runOnContext(
        v -> {
          onShed.run();
          // Only now, so that nothing is read in place of bytes that are still there.
          reportQueued();
        });
  }

  Object owner() {
    return limits.owner().get();
  }

  long countedBytes() {
    return closed ? 0 : Math.max(0, bytes.get() / UNIT_BYTES * UNIT_BYTES);
  }

  /** Returns how many bytes have moved on when the size changes. */
  long progressOf(long change) {
    return kind == Kind.UNFINISHED_MESSAGE ? Math.abs(change) : Math.max(0, -change);
  }

  boolean isCache() {
    return kind == Kind.CACHE;
  }

  boolean isQueuedRequests() {
    return kind == Kind.QUEUED_REQUESTS;
  }

  boolean isQueuedAnswers() {
    return kind == Kind.QUEUED_ANSWERS;
  }

  void stopCounting() {
    closed = true;
  }
}
