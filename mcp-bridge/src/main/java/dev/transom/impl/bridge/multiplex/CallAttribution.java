package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.transport.flow.Clock;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Tracks which clients' calls a shared server may be working on. An abandoned call may still be
 * running, so its client counts for as long as a silent call would have been waited for.
 */
final class CallAttribution<C> {
  private final Clock clock;
  private final Duration retention;
  private final Map<C, Integer> running = new HashMap<>();
  private final Map<C, Long> abandonedAt = new LinkedHashMap<>();

  CallAttribution(Clock clock, Duration retention) {
    this.clock = clock;
    this.retention = retention;
  }

  void started(C client) {
    running.merge(client, 1, Integer::sum);
  }

  void ended(C client, boolean mayStillRun) {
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

  /** Returns the client that has a call running, if no other can be meant. */
  @Nullable C soleClient() {
    if (running.size() != 1) {
      return null;
    }
    C client = running.keySet().iterator().next();
    abandonedAt.values().removeIf(time -> clock.now() - time > retention.toNanos());
    return abandonedAt.keySet().stream().allMatch(client::equals) ? client : null;
  }
}
