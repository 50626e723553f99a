package dev.transom.impl.telemetry;

import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Appends lines to a file, on a thread of its own. A file that is slow or broken costs lines, and
 * never a caller's time: the next line that can be written says how many were dropped.
 */
public final class AuditLog {
  private static final Logger LOG = LoggerFactory.getLogger(AuditLog.class);
  private static final int MAX_QUEUED_LINES = 16_384;

  private final Supplier<@Nullable Path> file;
  private final BlockingQueue<JsonSlice> waiting = new LinkedBlockingQueue<>(MAX_QUEUED_LINES);
  private final AtomicLong dropped = new AtomicLong();
  private final AtomicBoolean scheduled = new AtomicBoolean();
  private final ThreadPoolExecutor writer =
      new ThreadPoolExecutor(
          0, 1, 1, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), AuditLog::daemon);
  private boolean failing;

  public AuditLog(Supplier<@Nullable Path> file) {
    this.file = file;
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "transom-audit");
    thread.setDaemon(true);
    return thread;
  }

  static JsonObjectBuilder line(String event) {
    return JsonSlice.object().put("v", 1).put("time", Instant.now().toString()).put("event", event);
  }

  boolean isEnabled() {
    return file.get() != null;
  }

  void add(JsonSlice line) {
    if (!waiting.offer(line)) {
      dropped.incrementAndGet();
    }
    if (!scheduled.getAndSet(true)) {
      writer.execute(this::write);
    }
  }

  /** Completes when what has been added is written. */
  public Future<Void> flush() {
    Promise<Void> written = Promise.promise();
    writer.execute(written::complete);
    return written.future();
  }

  /** The file is opened for each batch, so it can be rotated by renaming it. */
  private void write() {
    scheduled.set(false);
    List<JsonSlice> lines = new ArrayList<>();
    long lost = dropped.getAndSet(0);
    long count = waiting.drainTo(lines);
    Path path = file.get();
    if (lost > 0) {
      lines.add(line("dropped").put("lines", lost).build());
    }
    if (path == null || lines.isEmpty()) {
      return;
    }
    try {
      createForOwner(path);
      Files.write(
          path, lines.stream().map(JsonSlice::toString).toList(), StandardOpenOption.APPEND);
      failing = false;
    } catch (IOException e) {
      dropped.addAndGet(count + lost);
      if (!failing) {
        LOG.warn("The audit log cannot be written, and its lines are dropped: {}", e.toString());
      }
      failing = true;
    }
  }

  private static void createForOwner(Path path) throws IOException {
    if (Files.exists(path)) {
      return;
    }
    if (path.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      Files.createFile(
          path, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    } else {
      Files.createFile(path);
    }
  }
}
