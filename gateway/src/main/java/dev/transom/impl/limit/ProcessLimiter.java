package dev.transom.impl.limit;

import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntSupplier;

/**
 * Bounds the number of processes across all event loops. A slot is free again only when its process
 * is gone, so a new session waits for one that is ending, or has the longest-idle session ended.
 * Sessions take this lock when they start and end, never for a call.
 */
public final class ProcessLimiter {
  private final IntSupplier maxProcesses;
  private final Set<Evictable> running = new HashSet<>();
  private final Set<Evictable> ending = new HashSet<>();
  private final Queue<Waiter> waiting = new ArrayDeque<>();

  private record Waiter(Evictable owner, CompletableFuture<Void> granted) {}

  public ProcessLimiter(IntSupplier maxProcesses) {
    this.maxProcesses = maxProcesses;
  }

  public synchronized CompletableFuture<Void> acquire(Evictable owner) {
    int max = maxProcesses.getAsInt();
    if (running.size() + ending.size() < max) {
      running.add(owner);
      return CompletableFuture.completedFuture(null);
    }
    if (waiting.size() >= ending.size() && !evictLongestIdle()) {
      return CompletableFuture.failedFuture(
          RpcException.unavailable(
              "All "
                  + max
                  + " server processes are in use (gateway.limits.processes). Try again later."));
    }
    Waiter waiter = new Waiter(owner, new CompletableFuture<>());
    waiting.add(waiter);
    return waiter.granted;
  }

  private boolean evictLongestIdle() {
    Evictable longest = Evictable.longestIdle(running, owner -> owner);
    if (longest == null) {
      return false;
    }
    ending(longest);
    longest.evict(
        RpcException.unavailable(
            "The session was idle, and has ended to free its process (gateway.limits.processes)."));
    return true;
  }

  public synchronized void ending(Evictable owner) {
    if (running.remove(owner)) {
      ending.add(owner);
    }
  }

  public synchronized void release(Evictable owner) {
    boolean held = running.remove(owner) || ending.remove(owner);
    if (held && !waiting.isEmpty()) {
      Waiter next = waiting.remove();
      running.add(next.owner);
      next.granted.complete(null);
    }
  }
}
