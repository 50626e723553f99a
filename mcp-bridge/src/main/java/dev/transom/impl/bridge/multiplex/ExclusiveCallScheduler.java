package dev.transom.impl.bridge.multiplex;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Decides when a call may start at a shared server. Ordinary clients run side by side. An exclusive
 * client runs alone, so that any server-to-client request is known to be for it. Calls that must
 * wait do so in order.
 */
final class ExclusiveCallScheduler<C> {
  private final Predicate<C> isExclusive;
  private final Map<C, Integer> running = new HashMap<>();
  private final Map<Object, Waiter<C>> waiting = new LinkedHashMap<>();
  private long waitingBytes;

  private record Waiter<C>(C client, int bytes, Runnable start) {}

  ExclusiveCallScheduler(Predicate<C> isExclusive) {
    this.isExclusive = isExclusive;
  }

  long waitingBytes() {
    return waitingBytes;
  }

  /** Returns the exclusive client that other calls are waiting for, if there is one. */
  @Nullable C blockingClient() {
    return waiting.isEmpty()
        ? null
        : running.keySet().stream().filter(isExclusive).findFirst().orElse(null);
  }

  /**
   * Runs {@code start} in the call's turn, which may be now.
   *
   * @param urgent whether a running call of the client may be waiting for this one
   */
  void enter(Object call, C client, int bytes, boolean urgent, Runnable start) {
    if ((urgent && running.containsKey(client)) || (waiting.isEmpty() && mayJoin(client))) {
      start(client, start);
    } else {
      waiting.put(call, new Waiter<>(client, bytes, start));
      waitingBytes += bytes;
      advance();
    }
  }

  /** Removes a call, and tells whether it had started. Call {@link #advance} next. */
  boolean leave(Object call, C client) {
    Waiter<C> waiter = waiting.isEmpty() ? null : waiting.remove(call);
    if (waiter != null) {
      waitingBytes -= waiter.bytes;
    } else {
      running.computeIfPresent(client, (key, count) -> count == 1 ? null : count - 1);
    }
    return waiter == null;
  }

  void advance() {
    while (!waiting.isEmpty()) {
      Map.Entry<Object, Waiter<C>> first = waiting.entrySet().iterator().next();
      Waiter<C> next = first.getValue();
      if (!mayJoin(next.client)) {
        return;
      }
      waiting.remove(first.getKey());
      waitingBytes -= next.bytes;
      start(next.client, next.start);
    }
  }

  private boolean mayJoin(C client) {
    return running.isEmpty()
        || running.containsKey(client)
        || !(isExclusive.test(client) || isExclusive.test(running.keySet().iterator().next()));
  }

  private void start(C client, Runnable start) {
    running.merge(client, 1, Integer::sum);
    start.run();
  }
}
