package dev.transom.gateway.cli;

import java.lang.ref.Cleaner;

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

  private final Cleaner cleaner = Cleaner.create();
  private long ceiling = LOWEST_CEILING;

  /** Runs now, and then after each collection, which is when an unreachable object is cleaned. */
  void keep() {
    Runtime runtime = Runtime.getRuntime();
    if (runtime.totalMemory() > ceiling) {
      System.gc();
      ceiling = Math.max(LOWEST_CEILING, runtime.totalMemory() * 5 / 4);
    }
    cleaner.register(new Object(), this::keep);
  }
}
