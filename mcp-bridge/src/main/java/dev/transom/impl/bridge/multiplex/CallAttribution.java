package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.transport.flow.Clock;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The clients whose calls a shared server may be working on. A call that was given up may still be
 * running, so its client stays a suspect for as long as a silent call would have been waited for.
 */
final class CallAttribution<C> {
  private final Clock clock;
  private final Duration memory;
  private final Map<C, Integer> running = new HashMap<>();
  private final Map<C, Long> gaveUpAt = new LinkedHashMap<>();

  CallAttribution(Clock clock, Duration memory) {
    this.clock = clock;
    this.memory = memory;
  }

  void started(C client) {
    running.merge(client, 1, Integer::sum);
  }

  void ended(C client, boolean mayStillRun) {
    running.computeIfPresent(client, (key, count) -> count == 1 ? null : count - 1);
    if (mayStillRun) {
      gaveUpAt.remove(client);
      gaveUpAt.put(client, clock.now());
      // The latest two are enough to tell whether there is one besides any given client.
      if (gaveUpAt.size() > 2) {
        gaveUpAt.remove(gaveUpAt.keySet().iterator().next());
      }
    }
  }

  /** Returns the client that has a call running, if no other can be meant. */
  @Nullable C only() {
    if (running.size() != 1) {
      return null;
    }
    C client = running.keySet().iterator().next();
    gaveUpAt.values().removeIf(time -> clock.now() - time > memory.toNanos());
    return gaveUpAt.keySet().stream().allMatch(client::equals) ? client : null;
  }
}
