package dev.transom.impl.bridge.schema;

import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs tasks on one thread, for each caller in turn. However many tasks a caller has queued,
 * another waits for at most one of them. The thread exists only while there is work.
 */
final class FairExecutor {
  private final Executor thread =
      new ThreadPoolExecutor(
          0, 1, 1, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), FairExecutor::daemon);

  /** In the order of their turns. A caller stays first while its task runs. */
  private final Map<Object, Set<Runnable>> queues = new LinkedHashMap<>();

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "transom-schema");
    thread.setDaemon(true);
    return thread;
  }

  synchronized void execute(Object caller, Runnable task) {
    if (queues.isEmpty()) {
      thread.execute(this::runTurn);
    }
    queues.computeIfAbsent(caller, key -> new LinkedHashSet<>()).add(task);
  }

  /** Drops a task, unless it has begun. */
  synchronized void remove(Object caller, Runnable task) {
    Set<Runnable> queue = queues.get(caller);
    if (queue != null) {
      queue.remove(task);
    }
  }

  private void runTurn() {
    try {
      Runnable task = beginTurn();
      if (task != null) {
        task.run();
      }
    } finally {
      endTurn();
    }
  }

  private synchronized @Nullable Runnable beginTurn() {
    Set<Runnable> queue = queues.values().iterator().next();
    Runnable task = queue.isEmpty() ? null : queue.iterator().next();
    queue.remove(task);
    return task;
  }

  private synchronized void endTurn() {
    Object caller = queues.keySet().iterator().next();
    Set<Runnable> queue = queues.remove(caller);
    if (queue != null && !queue.isEmpty()) {
      queues.put(caller, queue);
    }
    if (!queues.isEmpty()) {
      thread.execute(this::runTurn);
    }
  }
}
