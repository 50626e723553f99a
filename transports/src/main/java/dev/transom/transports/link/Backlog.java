package dev.transom.transports.link;

import dev.transom.transports.rpc.Limits;
import io.vertx.core.Vertx;

/** Counts the bytes that a reader has yet to take, and tells when it has room or has stalled. */
public final class Backlog {
  /** What a queued message costs besides its bytes, so that tiny ones cannot pile up either. */
  public static final int OVERHEAD = 128;

  private final Limits limits;
  private final Runnable onDrain;
  private final Runnable onStall;
  private final Alarm alarm;
  private long bytes;
  private long lastProgress;
  private boolean full;
  private boolean excused;

  public Backlog(Vertx vertx, Limits limits, Runnable onDrain, Runnable onStall) {
    this.limits = limits;
    this.onDrain = onDrain;
    this.onStall = onStall;
    this.alarm = new Alarm(vertx, this::checkStall);
  }

  public void add(long count) {
    if (bytes == 0) {
      restartClock();
    }
    bytes += count;
    full |= bytes >= limits.queueBytes();
  }

  public void taken(long count) {
    bytes -= count;
    lastProgress = System.nanoTime();
    if (full && bytes <= limits.queueBytes() / 2) {
      full = false;
      onDrain.run();
    }
  }

  public boolean isFull() {
    return full;
  }

  /** A server whose output we have paused may stop reading because of that, and is no stall. */
  public void setExcused(boolean excused) {
    if (this.excused && !excused && bytes > 0) {
      restartClock();
    }
    this.excused = excused;
  }

  public void stop() {
    excused = true;
    alarm.cancel();
  }

  private void restartClock() {
    lastProgress = System.nanoTime();
    alarm.ringBy(lastProgress + limits.stall().toNanos());
  }

  private void checkStall() {
    if (bytes == 0 || excused) {
      return;
    }
    long deadline = lastProgress + limits.stall().toNanos();
    if (deadline - System.nanoTime() <= 0) {
      onStall.run();
    } else {
      alarm.ringBy(deadline);
    }
  }
}
