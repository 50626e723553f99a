package dev.transom.gateway.cli;

import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/**
 * Keeps the heap near the size of what is in it.
 *
 * <p>With default options the JVM sizes its heap by the machine, and by the rate of garbage. A
 * burst of messages that are relayed and forgotten would then cost hundreds of megabytes for good.
 * Only a full collection shrinks the heap, so one is asked for when it has outgrown its ceiling. A
 * heap that stays large, because it is full or because of {@code -Xms}, raises the ceiling.
 */
final class SmallHeap {
  private static final long LOWEST_CEILING = 112L << 20;

  private static final long LOOK_MILLIS = 50;

  private long ceiling = LOWEST_CEILING;

  /**
   * Looks now, and then by the clock. A reference that waited for the next collection would be
   * missed whenever a busy one promoted it.
   */
  @SuppressWarnings("FutureReturnValueIgnored") // It runs until the JVM ends.
  void keep() {
    look();
    Executors.newSingleThreadScheduledExecutor(
            work -> {
              Thread thread = new Thread(work, "transom-heap");
              thread.setDaemon(true);
              return thread;
            })
        .scheduleWithFixedDelay(this::look, LOOK_MILLIS, LOOK_MILLIS, TimeUnit.MILLISECONDS);
  }

  private void look() {
    Runtime runtime = Runtime.getRuntime();
    if (runtime.totalMemory() > ceiling) {
      System.gc();
      ceiling = Math.max(LOWEST_CEILING, runtime.totalMemory() * 5 / 4);
    }
  }
}
