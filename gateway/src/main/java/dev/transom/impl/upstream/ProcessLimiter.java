package dev.transom.impl.upstream;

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
 * is gone, so a newcomer waits for one that is ending, or has the longest-idle session ended.
 * Sessions take this lock when they start and end, never for a call.
 */
final class ProcessLimiter {
  private final IntSupplier most;
  private final Set<Evictable> running = new HashSet<>();
  private final Set<Evictable> ending = new HashSet<>();
  private final Queue<Waiter> waiting = new ArrayDeque<>();

  private record Waiter(Evictable tenant, CompletableFuture<Void> granted) {}

  ProcessLimiter(IntSupplier most) {
    this.most = most;
  }

  synchronized CompletableFuture<Void> acquire(Evictable tenant) {
    int size = most.getAsInt();
    if (running.size() + ending.size() < size) {
      running.add(tenant);
      return CompletableFuture.completedFuture(null);
    }
    if (waiting.size() >= ending.size() && !evictLongestIdle()) {
      return CompletableFuture.failedFuture(
          new RpcException(
              RpcException.UNAVAILABLE,
              "All "
                  + size
                  + " server processes are in use (gateway.limits.processes). Try again later."));
    }
    Waiter waiter = new Waiter(tenant, new CompletableFuture<>());
    waiting.add(waiter);
    return waiter.granted;
  }

  private boolean evictLongestIdle() {
    Evictable longest = Evictable.longestIdle(running, tenant -> tenant);
    if (longest == null) {
      return false;
    }
    ending(longest);
    longest.evict(
        new RpcException(
            RpcException.UNAVAILABLE,
            "The session was idle, and has ended to free its process (gateway.limits.processes)."));
    return true;
  }

  synchronized void ending(Evictable tenant) {
    if (running.remove(tenant)) {
      ending.add(tenant);
    }
  }

  synchronized void release(Evictable tenant) {
    boolean held = running.remove(tenant) || ending.remove(tenant);
    if (held && !waiting.isEmpty()) {
      Waiter next = waiting.remove();
      running.add(next.tenant);
      next.granted.complete(null);
    }
  }
}
