package dev.transom.impl.transport.stdio;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/**
 * Ends a process and all that it started. A child whose parent has died is no descendant any more,
 * so on Linux it is also found by a marker in the environment that it inherited.
 */
final class ProcessTree {
  /** When SIGTERM is sent. Times count from the start, so that a slow step delays no other. */
  private static final Duration TERMINATE_AFTER = Duration.ofMillis(500);

  private static final Duration KILL_AFTER = Duration.ofMillis(1500);
  private static final Duration KILL_TIMEOUT = Duration.ofMillis(500);
  private static final long POLL_INTERVAL_MILLIS = 50;

  private final Process root;
  private final String marker;
  private final Set<ProcessHandle> members = new LinkedHashSet<>();

  ProcessTree(Process root, String marker) {
    this.root = root;
    this.marker = marker;
    members.add(root.toHandle());
  }

  /** Closes the input, then asks with SIGTERM, then kills, as MCP prescribes. Blocks. */
  void end(Runnable closeInput) throws InterruptedException {
    long start = System.nanoTime();
    findMembers();
    closeInput.run();
    root.waitFor(start + TERMINATE_AFTER.toNanos() - System.nanoTime(), TimeUnit.NANOSECONDS);
    findMembers();
    if (!members.isEmpty()) {
      members.forEach(ProcessHandle::destroy);
      awaitEnd(start + KILL_AFTER.toNanos());
      findMembers();
      members.forEach(ProcessHandle::destroyForcibly);
      awaitEnd(System.nanoTime() + KILL_TIMEOUT.toNanos());
    }
  }

  private void awaitEnd(long deadline) throws InterruptedException {
    while (members.stream().anyMatch(ProcessTable::isRunning) && deadline - System.nanoTime() > 0) {
      TimeUnit.MILLISECONDS.sleep(POLL_INTERVAL_MILLIS);
    }
  }

  private void findMembers() {
    ProcessTable table = ProcessTable.snapshot();
    members.addAll(table.markedWith(marker));
    Queue<ProcessHandle> parents = new ArrayDeque<>(members);
    while (!parents.isEmpty()) {
      table.childrenOf(parents.remove()).stream().filter(members::add).forEach(parents::add);
    }
    members.removeIf(member -> !member.isAlive());
  }
}
