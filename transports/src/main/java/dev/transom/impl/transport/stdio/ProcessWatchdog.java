package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Ends the servers if the JVM dies without doing so. It is a shell that runs {@code watchdog.sh},
 * and reads a pipe that only this JVM holds open. There is one while any server runs.
 *
 * <p>The script finds most processes by the marker in their environment. A process can drop that,
 * and is no descendant once its parent has exited. So a thread also tells the script of each
 * server, and of the descendants that it sees from time to time.
 */
public final class ProcessWatchdog {
  private static final Logger LOG = LoggerFactory.getLogger(ProcessWatchdog.class);
  private static final Duration MIN_SCAN_INTERVAL = Duration.ofSeconds(1);
  private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(1);

  /** Keeps the scans to half a percent of a core on a machine with very many processes. */
  private static final int INTERVAL_PER_SCAN_TIME = 200;

  /** Of the fields of {@code /proc/PID/stat} after the command. */
  private static final int START_TIME_FIELD = 19;

  private static final DateTimeFormatter PS_START_TIME =
      DateTimeFormatter.ofPattern("yyyy-d-HH:mm:ss", Locale.ROOT).withZone(ZoneOffset.UTC);

  private static volatile @Nullable ProcessWatchdog current;
  private static int users;
  private static volatile boolean warned;

  private final String gateway = UUID.randomUUID().toString();
  private final String shell;
  private final boolean hasProc;
  private final BlockingQueue<ProcessHandle> started = new LinkedBlockingQueue<>();
  private final Thread thread = BlockingTask.daemonThread("watchdog", this::run);

  /** Each process as the script names it. Belongs to the thread, once that has started. */
  private final Map<ProcessHandle, String> known = new HashMap<>();

  private @Nullable Process script;

  ProcessWatchdog(String shell, boolean hasProc) {
    this.shell = shell;
    this.hasProc = hasProc;
  }

  /** Returns the JVM's watchdog, and starts it if need be. Call {@link #release} once for each. */
  static synchronized ProcessWatchdog acquire() {
    if (current == null) {
      ProcessWatchdog created =
          new ProcessWatchdog("/bin/sh", new File("/proc/self/stat").exists());
      if (ProcessPlatform.CURRENT instanceof PosixPlatform) {
        created.start();
      }
      current = created;
    }
    users++;
    return current;
  }

  /** Ends the watchdog if this was its last user, and blocks until it has gone. */
  static void release() {
    ProcessWatchdog last;
    synchronized (ProcessWatchdog.class) {
      if (--users > 0) {
        return;
      }
      last = requireNonNull(current);
      current = null;
    }
    last.close();
    try {
      last.thread.join(CLOSE_TIMEOUT.toMillis());
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Tells whether the servers would be ended if the JVM died at this moment. */
  public static boolean isRunning() {
    ProcessWatchdog watchdog = current;
    return watchdog != null && watchdog.thread.isAlive();
  }

  void start() {
    try {
      script = startScript();
      thread.start();
    } catch (IOException e) {
      warn(e);
    }
  }

  /** Has the script end what is left, as it does when the JVM dies. */
  void close() {
    thread.interrupt();
  }

  /** Returns a value for {@link ProcessTable#MARKER_VARIABLE}, for one server. */
  String newMarker() {
    return gateway + "/" + UUID.randomUUID();
  }

  void watch(ProcessHandle server) {
    if (thread.isAlive()) {
      started.add(server);
    }
  }

  private Process startScript() throws IOException {
    // The text goes in a variable, so that `pkill -f transom` does not find the watchdog.
    ProcessBuilder builder =
        new ProcessBuilder(shell, "-c", "eval \"$SCRIPT\"", "mcp-server-watchdog")
            .directory(new File("/"))
            .redirectOutput(ProcessBuilder.Redirect.DISCARD)
            .redirectError(ProcessBuilder.Redirect.DISCARD);
    Map<String, String> variables = builder.environment();
    String path = "/usr/bin:/bin:" + variables.getOrDefault("PATH", "");
    variables.clear();
    variables.putAll(Map.of("PATH", path, "LC_ALL", "C", "TZ", "UTC", "GATEWAY", gateway));
    variables.put("TABLE", hasProc ? "proc" : "ps");
    try (InputStream text = ProcessWatchdog.class.getResourceAsStream("watchdog.sh")) {
      if (text == null) {
        throw new IOException("watchdog.sh is not on the class path.");
      }
      variables.put("SCRIPT", new String(text.readAllBytes(), UTF_8));
    }
    return builder.start();
  }

  private void run() throws IOException, InterruptedException {
    long nextScan = System.nanoTime() + MIN_SCAN_INTERVAL.toNanos();
    String sent = "";
    try {
      while (true) {
        ProcessHandle server = started.poll(nextScan - System.nanoTime(), TimeUnit.NANOSECONDS);
        if (server != null) {
          add(server);
        } else {
          long began = System.nanoTime();
          scan();
          long pause = (System.nanoTime() - began) * INTERVAL_PER_SCAN_TIME;
          nextScan = began + Math.max(pause, MIN_SCAN_INTERVAL.toNanos());
        }
        sent = send(sent);
      }
    } catch (InterruptedException closed) {
      started.forEach(this::add);
      send(sent);
      requireNonNull(script).getOutputStream().close();
      script.waitFor();
    }
  }

  /** Sends the known processes if they have changed, and returns the line that the script has. */
  private String send(String sent) {
    String line = String.join(" ", known.values()) + "\n";
    try {
      if (!requireNonNull(script).isAlive()) {
        script = startScript();
      } else if (line.equals(sent)) {
        return sent;
      }
      script.getOutputStream().write(line.getBytes(UTF_8));
      script.getOutputStream().flush();
      return line;
    } catch (IOException e) {
      warn(e);
      return "";
    }
  }

  /** Adds the descendants of known processes. An embedding program's own children are none. */
  private void scan() {
    known.keySet().removeIf(process -> !process.isAlive());
    // Parents come before their children.
    List<ProcessHandle> all = ProcessHandle.current().descendants().toList();
    for (ProcessHandle process : all) {
      if (!known.containsKey(process) && process.parent().filter(known::containsKey).isPresent()) {
        add(process);
      }
    }
  }

  private void add(ProcessHandle process) {
    // If it is still alive afterwards, the time was not that of a later process with its id.
    startTime(process)
        .filter(time -> process.isAlive())
        .ifPresent(time -> known.put(process, process.pid() + "@" + time));
  }

  private Optional<String> startTime(ProcessHandle process) {
    if (!hasProc) {
      return process.info().startInstant().map(PS_START_TIME::format);
    }
    String stat = ProcessTable.read(process, "stat");
    return Stream.of(stat.substring(stat.lastIndexOf(')') + 1).strip().split(" "))
        .skip(START_TIME_FIELD)
        .findFirst();
  }

  private static void warn(IOException cause) {
    if (!warned) {
      warned = true;
      LOG.warn(
          "If the gateway is killed, its servers may run on. Its watchdog failed: {}",
          cause.getMessage());
    }
  }
}
