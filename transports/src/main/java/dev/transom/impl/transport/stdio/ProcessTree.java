package dev.transom.impl.transport.stdio;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/**
 * Ends a process and all that it started. A child whose parent has died is no descendant any more,
 * so on Linux it is also found by a mark in the environment that it inherited.
 */
final class ProcessTree {
  /** From the start of the end, so that a slow step does not delay the next. */
  private static final Duration TERMINATE_AT = Duration.ofMillis(500);

  private static final Duration KILL_AT = Duration.ofMillis(1500);
  private static final Duration TO_DIE = Duration.ofMillis(500);
  private static final long POLL_MILLIS = 50;

  private final Process root;
  private final String mark;
  private final Set<ProcessHandle> members = new LinkedHashSet<>();

  ProcessTree(Process root, String mark) {
    this.root = root;
    this.mark = mark;
    members.add(root.toHandle());
  }

  /** Closes the input, then asks with SIGTERM, then kills, as MCP prescribes. Blocks. */
  void end(Runnable closeInput) throws InterruptedException {
    long start = System.nanoTime();
    gather();
    closeInput.run();
    root.waitFor(start + TERMINATE_AT.toNanos() - System.nanoTime(), TimeUnit.NANOSECONDS);
    gather();
    if (!members.isEmpty()) {
      members.forEach(ProcessHandle::destroy);
      awaitEnd(start + KILL_AT.toNanos());
      gather();
      members.forEach(ProcessHandle::destroyForcibly);
      awaitEnd(System.nanoTime() + TO_DIE.toNanos());
    }
  }

  private void awaitEnd(long deadline) throws InterruptedException {
    while (members.stream().anyMatch(ProcessTable::isRunning) && deadline - System.nanoTime() > 0) {
      TimeUnit.MILLISECONDS.sleep(POLL_MILLIS);
    }
  }

  private void gather() {
    ProcessTable table = ProcessTable.now();
    members.addAll(table.markedWith(mark));
    Queue<ProcessHandle> parents = new ArrayDeque<>(members);
    while (!parents.isEmpty()) {
      table.childrenOf(parents.remove()).stream().filter(members::add).forEach(parents::add);
    }
    members.removeIf(member -> !member.isAlive());
  }
}
