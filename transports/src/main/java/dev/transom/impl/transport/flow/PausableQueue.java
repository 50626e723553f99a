package dev.transom.impl.transport.flow;

import java.util.ArrayDeque;
import java.util.Queue;

/** Runs tasks in order, one at a time, and holds them while paused. The caller bounds it. */
public final class PausableQueue {

  private final Queue<Runnable> waiting = new ArrayDeque<>(2);
  private boolean paused;
  private boolean running;

  public void add(Runnable task) {
    waiting.add(task);
    runWaiting();
  }

  public void setPaused(boolean paused) {
    this.paused = paused;
    runWaiting();
  }

  public boolean isPaused() {
    return paused;
  }

  public void clear() {
    waiting.clear();
  }

  private void runWaiting() {
    if (running) {
      return;
    }
    running = true;
    try {
      while (!paused && !waiting.isEmpty()) {
        waiting.remove().run();
      }
    } finally {
      running = false;
    }
  }
}
