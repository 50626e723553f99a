package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.transport.flow.Clock;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.ObjIntConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Knows whose calls are running at a shared server, and decides when another may start. Ordinary
 * clients run side by side. An exclusive client runs alone, so that any server-to-client request is
 * known to be for it. Calls that must wait do so in order.
 *
 * <p>An abandoned call holds up nobody, but may still be running. So its client may have caused a
 * request for as long as a silent call would have been waited for.
 */
final class ExclusiveCallScheduler<C> {
  private final Clock clock;
  private final Duration callTimeout;
  private final Predicate<C> isExclusive;
  private final ObjIntConsumer<C> onWaitingBytes;
  private final Map<C, Integer> running = new HashMap<>();
  private final Map<Object, Waiter<C>> waiting = new LinkedHashMap<>();
  private final Map<C, Long> abandonedAt = new LinkedHashMap<>();
  private long waitingBytes;

  private record Waiter<C>(C client, int bytes, Runnable start) {}

  /** Tells {@code onWaitingBytes} by how much the waiting calls of a client grow or shrink. */
  ExclusiveCallScheduler(
      Clock clock,
      Duration callTimeout,
      Predicate<C> isExclusive,
      ObjIntConsumer<C> onWaitingBytes) {
    this.onWaitingBytes = onWaitingBytes;
    this.clock = clock;
    this.callTimeout = callTimeout;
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

  /** Returns the client that has a call running, if no other can have caused a message. */
  @Nullable C soleClient() {
    if (running.size() != 1) {
      return null;
    }
    C client = running.keySet().iterator().next();
    abandonedAt.values().removeIf(time -> clock.now() - time > callTimeout.toNanos());
    return abandonedAt.keySet().stream().allMatch(client::equals) ? client : null;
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
      count(client, bytes);
      advance();
    }
  }

  /** Removes a call. Those that wait for it start with {@link #advance}. */
  void leave(Object call, C client, boolean mayStillRun) {
    Waiter<C> waiter = waiting.isEmpty() ? null : waiting.remove(call);
    if (waiter != null) {
      count(client, -waiter.bytes);
      return;
    }
    running.computeIfPresent(client, (key, count) -> count == 1 ? null : count - 1);
    if (mayStillRun) {
      abandonedAt.remove(client);
      abandonedAt.put(client, clock.now());
      // The latest two are enough to tell whether there is one besides any given client.
      if (abandonedAt.size() > 2) {
        abandonedAt.remove(abandonedAt.keySet().iterator().next());
      }
    }
  }

  void advance() {
    while (!waiting.isEmpty()) {
      Map.Entry<Object, Waiter<C>> first = waiting.entrySet().iterator().next();
      Waiter<C> next = first.getValue();
      if (!mayJoin(next.client)) {
        return;
      }
      waiting.remove(first.getKey());
      count(next.client, -next.bytes);
      start(next.client, next.start);
    }
  }

  private void count(C client, int change) {
    waitingBytes += change;
    onWaitingBytes.accept(client, change);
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
