package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The right of one connection or pipe to read on. It counts the unfinished message, and asks the
 * {@link ReadLimiter} for room before more of it is read. Its reader stops while it {@link
 * #isWaiting}.
 *
 * <p>One thread reads. Any thread may close it.
 */
public final class ReadPermit {
  /** The most room that is asked for at once, so that a declared size alone takes little. */
  private static final long MAX_STEP_BYTES = 1 << 20;

  private static final long MIN_STEP_BYTES = 64 * 1024;

  /** Requests and answers have separate room, as a server takes no request while it is paused. */
  public enum Direction {
    REQUESTS,
    ANSWERS
  }

  final Context context;
  final Limits limits;

  private final MemoryReservation memory;
  private final Runnable onAdmitted;
  private final Runnable onShed;
  private final AtomicBoolean closed = new AtomicBoolean();
  private Direction direction;
  private long held;
  private long readAhead;
  private boolean messageEnded;
  private volatile ReadLimiter.@Nullable Grant grant;
  private volatile boolean suspended;
  private volatile long lastProgress;

  /**
   * Creates a permit that holds nothing.
   *
   * @param onAdmitted runs on {@code context} when a wait is over
   * @param onShed runs on any thread, at most once, when the message is given up
   */
  public ReadPermit(
      Context context, Limits limits, Direction direction, Runnable onAdmitted, Runnable onShed) {
    this.context = context;
    this.limits = limits;
    this.direction = direction;
    this.onAdmitted = onAdmitted;
    this.onShed = onShed;
    this.memory = MemoryReservation.forUnfinishedMessage(context, limits, this::shed);
  }

  /** Takes effect with the next message. */
  public void setDirection(Direction direction) {
    this.direction = direction;
  }

  /** Notes how much of an unfinished message is held. Less than before means that it has ended. */
  public void setHeld(long held) {
    long before = this.held;
    this.held = held;
    messageEnded |= held < before;
    if (held / MemoryReservation.UNIT_BYTES > before / MemoryReservation.UNIT_BYTES) {
      markProgress();
    }
    memory.set(held + readAhead);
  }

  /**
   * Counts bytes that a paused reader goes on to buffer, and that are not part of the message yet.
   */
  public void setReadAhead(long bytes) {
    readAhead = bytes;
    memory.set(held + readAhead);
  }

  /**
   * Asks for room to read on, and gives back that of a message that has ended.
   *
   * @param remaining how many more bytes of the message are known to follow, or 0
   */
  public void request(long remaining) {
    if (messageEnded) {
      messageEnded = false;
      release();
    }

    ReadLimiter.Grant current = grant;
    if (held + remaining < MemoryReservation.UNIT_BYTES
        || (current != null && current.covers(held))
        || !limits.hasOwner()) {
      return;
    } else if (current == null) {
      current = ReadLimiter.of(context.owner(), direction).newGrant(this);
      grant = current;
    }
    long step = remaining > 0 ? remaining : Math.max(held, MIN_STEP_BYTES);
    current.raiseTo(held + Math.min(step, MAX_STEP_BYTES));
    // Checked last, since another thread may have closed it before the grant was there.
    if (closed.get()) {
      release();
    }
  }

  public boolean isWaiting() {
    ReadLimiter.Grant current = grant;
    return current != null && current.isWaiting();
  }

  /** Says whether the gateway has stopped reading for another reason, so the peer is not late. */
  public void setSuspended(boolean suspended) {
    if (this.suspended && !suspended) {
      markProgress();
    }
    this.suspended = suspended;
  }

  /** Closes it once {@code loop} has run what it has been given, such as the whole message. */
  public void closeAfterTasksOf(Context loop) {
    suspended = true;
    if (grant == null) {
      close();
    } else {
      loop.runOnContext(v -> close());
    }
  }

  public void close() {
    closed.set(true);
    memory.close();
    release();
  }

  private void release() {
    ReadLimiter.Grant current = grant;
    grant = null;
    if (current != null) {
      current.release();
    }
  }

  void shed() {
    if (!closed.getAndSet(true)) {
      onShed.run();
      close();
    }
  }

  void onAdmitted() {
    context.runOnContext(v -> onAdmitted.run());
  }

  void markProgress() {
    lastProgress = Clock.of(context.owner()).now();
  }

  long lastProgress() {
    return lastProgress;
  }

  boolean isSuspended() {
    return suspended;
  }
}
