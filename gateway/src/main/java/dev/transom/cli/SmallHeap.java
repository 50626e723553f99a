package dev.transom.cli;

import dev.transom.impl.transport.json.ByteAccumulator;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Keeps the heap near the size of what is in it.
 *
 * <p>With default options the JVM sizes its heap by the machine, and by the rate of garbage. A
 * burst of messages that are relayed and forgotten would then cost hundreds of megabytes for good.
 * Only a full collection shrinks the heap, so one is asked for when it has outgrown its ceiling. A
 * heap that stays large, because it is full or because of {@code -Xms}, raises the ceiling.
 *
 * <p>So do large messages, for as long as they come. In a heap of a few times their size, each
 * would cost a collection.
 */
final class SmallHeap {
  private static final long LOWEST_CEILING = 112L << 20;

  private static final long LOOK_MILLIS = 50;

  private static final int ROOM_FOR_MESSAGES = 40;

  /** What is left of that room after each look, so that it halves in seven seconds. */
  private static final double FADING = 0.995;

  private static final int MOST_TRIES = 5;

  private final LongSupplier total;
  private final LongSupplier free;
  private final Runnable collect;
  private long ceiling = LOWEST_CEILING;
  private double room;
  private int tries;

  SmallHeap() {
    this(Runtime.getRuntime()::totalMemory, Runtime.getRuntime()::freeMemory, System::gc);
  }

  SmallHeap(LongSupplier total, LongSupplier free, Runnable collect) {
    this.total = total;
    this.free = free;
    this.collect = collect;
  }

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
    look(ByteAccumulator.takeLargestSize());
  }

  void look(int largestMessage) {
    room = Math.max(room * FADING, (double) ROOM_FOR_MESSAGES * largestMessage);
    if (total.getAsLong() <= Math.max((double) ceiling, room)) {
      tries = 0;
      return;
    }
    collect.run();
    long size = total.getAsLong();
    // Java 17 drops the request if a thread is unzipping a class just then. A heap that has really
    // been collected is at most 70% free.
    if (free.getAsLong() < size / 4 * 3 || ++tries >= MOST_TRIES) {
      ceiling = Math.max(LOWEST_CEILING, size * 5 / 4);
    }
  }
}
