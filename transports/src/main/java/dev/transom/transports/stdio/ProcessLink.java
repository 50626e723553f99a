package dev.transom.transports.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A link to a process that reads and writes one message on each line.
 *
 * <p>The JDK's pipes block, so each of the three has a thread. The one for stdout also scans the
 * messages, and stops reading while the event loop has not delivered enough of them. That fills the
 * pipe, which is what pauses the server.
 */
public final class ProcessLink extends InboxLink {
  private static final int CHUNK = 64 * 1024;
  private static final int READ_AHEAD = 256 * 1024;
  private static final int LONGEST_LOG_LINE = 4096;
  private static final long EXIT_WAIT_MILLIS = 500;

  private final Context context;
  private final Process process;
  private final ProcessTree tree;
  private final Limits limits;
  private final ServerLog log;
  private final Backlog backlog;
  private final BlockingQueue<Message> input = new LinkedBlockingQueue<>();
  private final Semaphore readAhead = new Semaphore(READ_AHEAD);
  private final Thread writer = thread("stdin", this::writeInput);
  private final Thread reader = thread("stdout", this::readOutput);
  private final Thread logger = thread("stderr", this::readErrors);
  private final Promise<Void> ending = Promise.promise();
  private final Promise<Void> gone = Promise.promise();

  private ProcessLink(Context context, Command command, Limits limits, ServerLog log) {
    String mark = UUID.randomUUID().toString();
    this.context = context;
    this.process = Launcher.start(command, mark, log);
    this.tree = new ProcessTree(process, mark);
    this.limits = limits;
    this.log = log;
    this.backlog = new Backlog(context.owner(), limits, this::drained, this::stalled);
  }

  public static Future<ProcessLink> start(
      Context context, Command command, Limits limits, ServerLog log) {
    return context.executeBlocking(
        () -> new ProcessLink(context, command, limits, log).watch(), false);
  }

  private ProcessLink watch() {
    writer.start();
    logger.start();
    reader.start();
    // A child of a server that crashed may hold its pipes open, so their end is not enough.
    Future.fromCompletionStage(process.onExit()).onComplete(exit -> endProcesses());
    return this;
  }

  /** Completes, on any thread, when the process has exited or is being ended. */
  public Future<Void> ending() {
    return ending.future();
  }

  /** Completes, on any thread, when the process and all that it started have ended. */
  public Future<Void> gone() {
    return gone.future();
  }

  @Override
  public void send(Message message) {
    if (!isClosed()) {
      backlog.add(message.size() + 1L + Backlog.OVERHEAD);
      input.add(message);
    }
  }

  @Override
  public boolean isFull() {
    return backlog.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    backlog.setExcused(paused);
    super.setPaused(paused);
  }

  @Override
  protected void release(Failure reason) {
    backlog.stop();
    reader.interrupt();
    endProcesses();
  }

  private void endProcesses() {
    if (ending.tryComplete()) {
      Task end =
          () -> {
            try {
              tree.end(writer::interrupt);
            } finally {
              gone.complete();
            }
            reader.join(EXIT_WAIT_MILLIS);
            if (reader.getState() == Thread.State.RUNNABLE) {
              reportExit();
            }
          };
      thread("end", end).start();
    }
  }

  private void stalled() {
    fail(
        Failure.TIMEOUT,
        "has not read its input for " + Limits.seconds(limits.stall()) + ", and was ended");
  }

  private void reportExit() throws InterruptedException {
    boolean exited = process.waitFor(EXIT_WAIT_MILLIS, TimeUnit.MILLISECONDS);
    logger.join(EXIT_WAIT_MILLIS);
    String what = exited ? "exited with code " + process.exitValue() : "closed its output";
    context.runOnContext(v -> fail(Failure.BAD_GATEWAY, what));
  }

  private void fail(int code, String what) {
    if (!isClosed()) {
      log.ended(what);
      end(log.failure(code, what + ". The gateway's log has what it printed."));
    }
  }

  /** Writes all that is queued before it flushes. An interrupt closes the pipe after that. */
  private void writeInput() throws IOException {
    try (OutputStream pipe = process.getOutputStream()) {
      ByteBuffer chunk = ByteBuffer.allocate(CHUNK);
      long overhead = 0;
      for (Message message = nextInput(); message != null; message = nextInput()) {
        ByteBuffer text = message.text().buffer();
        while (text.hasRemaining()) {
          // In JSON a raw line break can only stand between tokens, where a space means the same.
          byte b = text.get();
          chunk.put(b == '\n' || b == '\r' ? (byte) ' ' : b);
          if (!chunk.hasRemaining()) {
            flush(chunk, pipe, 0);
          }
        }
        chunk.put((byte) '\n');
        overhead += Backlog.OVERHEAD;
        if (input.isEmpty() || !chunk.hasRemaining() || overhead >= CHUNK) {
          flush(chunk, pipe, overhead);
          overhead = 0;
        }
      }
    }
  }

  private @Nullable Message nextInput() {
    try {
      return input.take();
    } catch (InterruptedException closing) {
      Thread.currentThread().interrupt();
      return input.poll();
    }
  }

  private void flush(ByteBuffer chunk, OutputStream pipe, long overhead) throws IOException {
    long taken = chunk.position() + overhead;
    pipe.write(chunk.array(), chunk.arrayOffset(), chunk.position());
    pipe.flush();
    chunk.clear();
    context.runOnContext(v -> backlog.taken(taken));
  }

  private void readOutput() throws InterruptedException {
    Assembler line = new Assembler(limits);
    byte[] chunk = new byte[CHUNK];
    List<Reading> lines = new ArrayList<>();
    try (InputStream pipe = process.getInputStream()) {
      for (int count = pipe.read(chunk); count >= 0; count = pipe.read(chunk)) {
        int from = 0;
        for (int i = 0; i < count; i++) {
          if (chunk[i] == '\n') {
            line.append(chunk, from, i);
            finish(line, lines);
            from = i + 1;
          }
        }
        line.append(chunk, from, count);
        handOver(lines);
      }
    } catch (IOException e) {
      log.warn("could not be read: " + e.getMessage());
    }
    finish(line, lines);
    handOver(lines);
    reportExit();
  }

  private void finish(Assembler line, List<Reading> lines) {
    Reading reading = line.finish();
    if (reading instanceof Reading.Noise noise) {
      log.output(noise.text());
    } else if (reading != null) {
      lines.add(reading);
    }
  }

  private void handOver(List<Reading> lines) throws InterruptedException {
    if (lines.isEmpty()) {
      return;
    }
    List<Reading> batch = List.copyOf(lines);
    lines.clear();
    long cost = 0;
    for (Reading reading : batch) {
      cost += Backlog.OVERHEAD + (reading instanceof Message message ? message.size() : 0L);
    }
    int permits = (int) Math.min(cost, READ_AHEAD);
    readAhead.acquire(permits);
    context.runOnContext(
        v -> {
          batch.forEach(reading -> deliver(reading, log));
          inTurn(() -> readAhead.release(permits));
        });
  }

  private void readErrors() throws IOException {
    ByteBuffer line = ByteBuffer.allocate(LONGEST_LOG_LINE);
    byte[] chunk = new byte[LONGEST_LOG_LINE];
    try (InputStream pipe = process.getErrorStream()) {
      for (int count = pipe.read(chunk); count >= 0; count = pipe.read(chunk)) {
        for (int i = 0; i < count; i++) {
          if (chunk[i] == '\n' || chunk[i] == '\r') {
            logLine(line);
          } else if (line.hasRemaining()) {
            line.put(chunk[i]);
          }
        }
      }
    }
    logLine(line);
  }

  private void logLine(ByteBuffer line) {
    if (line.position() > 0) {
      log.output(new String(line.array(), line.arrayOffset(), line.position(), UTF_8));
      line.clear();
    }
  }

  private static Thread thread(String name, Task task) {
    Runnable body =
        () -> {
          try {
            task.run();
          } catch (IOException | InterruptedException ended) {
            // The pipe broke or the link closed. The reader of stdout reports why, if anyone asks.
          }
        };
    Thread thread = new Thread(body, "transom-" + name);
    thread.setDaemon(true);
    return thread;
  }

  private interface Task {
    void run() throws IOException, InterruptedException;
  }
}
