package dev.transom.transports.stdio;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Ends a process and all that it started. A child whose parent has died is no descendant any more,
 * so on Linux it is also found by a mark in the environment that it inherited.
 */
final class ProcessTree {
  static final String MARK = "TRANSOM_PROCESS";

  private static final Duration TO_EXIT = Duration.ofMillis(500);
  private static final Duration TO_TERMINATE = Duration.ofMillis(1500);
  private static final Duration TO_DIE = Duration.ofMillis(500);
  private static final long POLL_MILLIS = 20;

  private final Process root;
  private final String mark;
  private final Instant born;
  private final Set<ProcessHandle> members = new LinkedHashSet<>();

  ProcessTree(Process root, String mark) {
    this.root = root;
    this.mark = MARK + "=" + mark;
    this.born = root.info().startInstant().orElse(Instant.EPOCH);
  }

  /** Closes the input, then asks with SIGTERM, then kills, as MCP prescribes. Blocks. */
  void end(Runnable closeInput) throws InterruptedException {
    gather();
    closeInput.run();
    root.waitFor(TO_EXIT.toMillis(), TimeUnit.MILLISECONDS);
    signal(ProcessHandle::destroy, TO_TERMINATE);
    signal(ProcessHandle::destroyForcibly, TO_DIE);
  }

  private void signal(Consumer<ProcessHandle> signal, Duration patience)
      throws InterruptedException {
    gather();
    members.forEach(signal);
    long deadline = System.nanoTime() + patience.toNanos();
    while (members.stream().anyMatch(ProcessTree::isRunning) && deadline - System.nanoTime() > 0) {
      TimeUnit.MILLISECONDS.sleep(POLL_MILLIS);
    }
  }

  private void gather() {
    members.add(root.toHandle());
    if (Files.exists(Path.of("/proc/self/environ"))) {
      ProcessHandle.allProcesses().filter(this::isMarked).forEach(members::add);
    }
    members.removeIf(member -> !member.isAlive());
    List.copyOf(members).forEach(member -> member.descendants().forEach(members::add));
  }

  private boolean isMarked(ProcessHandle process) {
    boolean younger = !process.info().startInstant().orElse(Instant.EPOCH).isBefore(born);
    return younger && read(process, "environ").contains(mark);
  }

  /** An orphan stays a zombie in a container whose first process collects none. */
  private static boolean isRunning(ProcessHandle process) {
    return process.isAlive() && !read(process, "status").contains("State:\tZ");
  }

  private static String read(ProcessHandle process, String file) {
    try {
      return Files.readString(Path.of("/proc", Long.toString(process.pid()), file), ISO_8859_1);
    } catch (IOException goneOrNotOurs) {
      return "";
    }
  }
}
