package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot of the machine's processes, by parent and by marker variable. Taking one is slow, so
 * all who ask while one is being taken share the next.
 */
final class ProcessTable {
  static final String MARKER_VARIABLE = "TRANSOM_PROCESS";

  private static final Pattern MARKER = Pattern.compile("(?:^|\0)" + MARKER_VARIABLE + "=([^\0]+)");
  private static final Instant GATEWAY_START = started(ProcessHandle.current());
  private static @Nullable ProcessTable latest;

  private final long began = System.nanoTime();
  private final Map<ProcessHandle, List<ProcessHandle>> children = new HashMap<>();
  private final Map<String, List<ProcessHandle>> marked = new HashMap<>();

  private ProcessTable() {
    ProcessHandle.allProcesses()
        .filter(process -> !started(process).isBefore(GATEWAY_START))
        .forEach(this::add);
  }

  static ProcessTable snapshot() {
    long asked = System.nanoTime();
    synchronized (ProcessTable.class) {
      if (latest == null || latest.began - asked < 0) {
        latest = new ProcessTable();
      }
      return latest;
    }
  }

  private void add(ProcessHandle process) {
    process
        .parent()
        .ifPresent(
            parent -> children.computeIfAbsent(parent, key -> new ArrayList<>()).add(process));
    Matcher marker = MARKER.matcher(read(process, "environ"));
    if (marker.find()) {
      marked.computeIfAbsent(marker.group(1), key -> new ArrayList<>()).add(process);
    }
  }

  List<ProcessHandle> childrenOf(ProcessHandle parent) {
    return children.getOrDefault(parent, List.of());
  }

  /** Returns the processes that have the marker. Finds none where there is no {@code /proc}. */
  List<ProcessHandle> markedWith(String marker) {
    return marked.getOrDefault(marker, List.of());
  }

  /** Tells whether a process is alive and no zombie, which a container's init may never reap. */
  static boolean isRunning(ProcessHandle process) {
    return process.isAlive() && !read(process, "stat").contains(") Z ");
  }

  private static Instant started(ProcessHandle process) {
    return process.info().startInstant().orElse(Instant.EPOCH);
  }

  /** Returns a file of the process in {@code /proc}, or an empty text. */
  static String read(ProcessHandle process, String file) {
    try {
      return Files.readString(Path.of("/proc", Long.toString(process.pid()), file), ISO_8859_1);
    } catch (IOException goneOrNotOurs) {
      return "";
    }
  }
}
