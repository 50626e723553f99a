package dev.transom.impl.transport.flow;

import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;

/** Counts the bytes queued for a reader, and reports when the queue drains or stalls. */
public final class WriteQueueMonitor {
  /** The bytes that a queued message counts besides its own, so that tiny ones cannot pile up. */
  public static final int OVERHEAD = 128;

  private final Limits limits;
  private final Runnable onDrain;
  private final Runnable onStall;
  private final DeadlineTimer stallTimer;
  private final MemoryReservation reservation;
  private long lastProgress;
  private boolean full;
  private boolean stallIgnored;
  private boolean shed;

  /** Calls {@code onStall} when the reader takes nothing for too long, or memory runs out. */
  public WriteQueueMonitor(Context context, Limits limits, Runnable onDrain, Runnable onStall) {
    this(context, limits, onDrain, onStall, false);
  }

  private WriteQueueMonitor(
      Context context, Limits limits, Runnable onDrain, Runnable onStall, boolean toServer) {
    this.limits = limits;
    this.onDrain = onDrain;
    this.onStall = onStall;
    this.stallTimer = new DeadlineTimer(context.owner(), this::checkStall);
    this.reservation =
        toServer
            ? MemoryReservation.forRequests(context, limits, this::onShed)
            : MemoryReservation.forAnswers(context, limits, this::onShed);
  }

  /** Returns a monitor whose reader is a server. See {@link MemoryReservation#forRequests}. */
  public static WriteQueueMonitor forRequests(
      Context context, Limits limits, Runnable onDrain, Runnable onStall) {
    return new WriteQueueMonitor(context, limits, onDrain, onStall, true);
  }

  private void onShed() {
    shed = true;
    onStall.run();
  }

  /** Returns what a queued message of this size counts as. */
  public static long cost(int size) {
    return (long) size + OVERHEAD;
  }

  public void add(long count) {
    if (reservation.bytes() == 0) {
      restartStallTimer();
    }
    reservation.add(count);
    full |= reservation.bytes() >= limits.queueBytes();
  }

  public void remove(long count) {
    reservation.add(-count);
    lastProgress = stallTimer.now();
    if (full && reservation.bytes() <= limits.queueBytes() / 2) {
      full = false;
      onDrain.run();
    }
  }

  public boolean isFull() {
    return full;
  }

  /** Tells whether the stall was reported for lack of memory, and not for a timeout. */
  public boolean isShed() {
    return shed;
  }

  /** Suspends the stall timeout. A server whose output is paused may stop reading for that. */
  public void setStallIgnored(boolean stallIgnored) {
    if (this.stallIgnored && !stallIgnored && reservation.bytes() > 0) {
      restartStallTimer();
    }
    this.stallIgnored = stallIgnored;
  }

  public void stop() {
    stallIgnored = true;
    stallTimer.cancel();
    reservation.close();
  }

  private void restartStallTimer() {
    lastProgress = stallTimer.now();
    stallTimer.fireBy(lastProgress + limits.stall().toNanos());
  }

  private void checkStall() {
    if (reservation.bytes() == 0 || stallIgnored) {
      return;
    }
    long deadline = lastProgress + limits.stall().toNanos();
    if (deadline - stallTimer.now() <= 0) {
      onStall.run();
    } else {
      stallTimer.fireBy(deadline);
    }
  }
}
