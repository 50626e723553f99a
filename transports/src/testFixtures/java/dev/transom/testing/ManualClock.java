package dev.transom.testing;

import dev.transom.impl.transport.flow.Clock;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;

/** A clock that moves only when the test advances it. */
public final class ManualClock extends Clock {
  private static final int MAX_TIMERS_PER_ADVANCE = 100_000;

  private record Timer(long id, long time, Runnable action) {}

  private final Queue<Timer> timers =
      new PriorityQueue<>(Comparator.comparingLong(Timer::time).thenComparingLong(Timer::id));
  private final Runnable runTasks;
  private long now = Duration.ofDays(1).toNanos();
  private long lastId;

  private ManualClock(Vertx vertx, Runnable runTasks) {
    super(vertx);
    this.runTasks = runTasks;
  }

  /** Makes a manual clock the one of {@code vertx}. It calls {@code runTasks} between timers. */
  static ManualClock install(Vertx vertx, Runnable runTasks) {
    ManualClock clock = new ManualClock(vertx, runTasks);
    installed(vertx).put("", clock);
    return clock;
  }

  /** Moves the time on, and fires each timer that becomes due, in order and at its own time. */
  public void advance(Duration duration) {
    long end = now + duration.toNanos();
    runTasks.run();
    for (int fired = 0; !timers.isEmpty() && timers.element().time <= end; fired++) {
      if (fired == MAX_TIMERS_PER_ADVANCE) {
        throw new AssertionError("A timer keeps firing. Does its owner read another clock?");
      }
      Timer timer = timers.remove();
      now = Math.max(now, timer.time);
      timer.action.run();
      runTasks.run();
    }
    now = end;
  }

  /** Returns how many timers are set. */
  public int pendingTimers() {
    return timers.size();
  }

  @Override
  public long now() {
    return now;
  }

  @Override
  public long runAt(long time, Runnable action) {
    timers.add(new Timer(++lastId, time, action));
    return lastId;
  }

  @Override
  public void cancel(long id) {
    timers.removeIf(timer -> timer.id == id);
  }
}
