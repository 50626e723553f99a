package dev.transom.transports.stdio;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Words;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A link over two blocking streams, with one message on each line.
 *
 * <p>Each stream has a thread. The reading one also scans the messages, and stops while the event
 * loop has not delivered enough of them. That fills the pipe, which is what pauses the peer.
 *
 * <p>To wake a thread costs more than all else that a small call needs. So the writer is woken once
 * for all that a turn of the event loop has queued, and it wakes the loop only if that waits for
 * room.
 */
abstract class StreamLink extends InboxLink {
  private static final int CHUNK = 64 * 1024;
  private static final int READ_AHEAD = 256 * 1024;

  final Context context;
  final Limits limits;
  final ServerLog log;
  final Thread reader;
  final Thread writer;

  private final Backlog backlog;
  private final Queue<JsonText> unwritten = new ConcurrentLinkedQueue<>();

  /** Bytes that are written, and that the backlog has not been told of. */
  private final AtomicLong written = new AtomicLong();

  private final Semaphore readAhead = new Semaphore(READ_AHEAD);
  private volatile boolean full;
  private boolean wakeDue;

  StreamLink(Context context, InputStream in, OutputStream out, Limits limits, ServerLog log) {
    super(context, limits);
    this.context = context;
    this.limits = limits;
    this.log = log;
    this.backlog = new Backlog(context, limits, this::drained, this::giveUp);
    this.reader = thread("read", () -> read(in));
    this.writer = thread("write", () -> write(out));
  }

  /** Called on the reading thread, after the last message has been handed to the event loop. */
  abstract void readToEnd() throws InterruptedException;

  abstract void stalled();

  private void giveUp() {
    if (backlog.isShed()) {
      abort(Account.noRoom());
    } else if (written.get() > 0) {
      countWritten();
      backlog.restartClock();
    } else {
      stalled();
    }
  }

  @Override
  public final void send(Message message) {
    sendLine(message.text());
  }

  final void sendLine(JsonText line) {
    if (isClosed()) {
      return;
    }
    if (!backlog.isFull()) {
      countWritten();
    }
    backlog.add(line.size() + 1L + Backlog.OVERHEAD);
    full = backlog.isFull();
    unwritten.add(line);
    if (!wakeDue) {
      wakeDue = true;
      context.runOnContext(
          v -> {
            wakeDue = false;
            LockSupport.unpark(writer);
          });
    }
  }

  private void countWritten() {
    if (written.get() > 0) {
      backlog.taken(written.getAndSet(0));
    }
  }

  @Override
  public final boolean isFull() {
    return backlog.isFull();
  }

  @Override
  public final void setPaused(boolean paused) {
    backlog.setExcused(paused);
    super.setPaused(paused);
  }

  @Override
  protected void release(Failure reason) {
    backlog.stop();
    reader.interrupt();
  }

  /** Writes all that is queued before it flushes. An interrupt closes the stream after that. */
  private void write(OutputStream out) throws IOException {
    try (out) {
      ByteBuffer chunk = ByteBuffer.allocate(CHUNK);
      long overhead = 0;
      for (JsonText line = nextToWrite(); line != null; line = nextToWrite()) {
        ByteBuffer text = line.onOneLine().buffer();
        while (text.remaining() >= chunk.remaining()) {
          int fits = chunk.remaining();
          chunk.put(text.slice(text.position(), fits));
          text.position(text.position() + fits);
          flush(chunk, out, 0);
        }
        chunk.put(text).put((byte) '\n');
        overhead += Backlog.OVERHEAD;
        if (unwritten.isEmpty() || !chunk.hasRemaining() || overhead >= CHUNK) {
          flush(chunk, out, overhead);
          overhead = 0;
        }
      }
    }
  }

  private @Nullable JsonText nextToWrite() {
    while (unwritten.isEmpty() && !Thread.currentThread().isInterrupted()) {
      LockSupport.park();
    }
    return unwritten.poll();
  }

  private void flush(ByteBuffer chunk, OutputStream out, long overhead) throws IOException {
    long taken = chunk.position() + overhead;
    out.write(chunk.array(), chunk.arrayOffset(), chunk.position());
    out.flush();
    chunk.clear();
    if (written.addAndGet(taken) >= CHUNK || full) {
      context.runOnContext(v -> countWritten());
    }
  }

  private void read(InputStream in) throws InterruptedException {
    Assembler line = new Assembler(limits);
    byte[] chunk = new byte[CHUNK];
    List<Reading> lines = new ArrayList<>();
    try (in) {
      for (int count = in.read(chunk); count >= 0; count = in.read(chunk)) {
        int from = 0;
        for (int i = Words.lineBreak(chunk, 0, count);
            i < count;
            i = Words.lineBreak(chunk, i + 1, count)) {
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
    readToEnd();
  }

  private void finish(Assembler line, List<Reading> lines) {
    Reading reading = line.finish();
    if (reading instanceof Reading.Noise noise) {
      onNoise(noise);
    } else if (reading != null) {
      lines.add(reading);
    }
  }

  /** Called on the reading thread, for a line that was not meant as a message. */
  abstract void onNoise(Reading.Noise noise);

  /** Called on the event loop, in the order of the lines. */
  void receive(Reading reading) {
    deliver(reading, log);
  }

  private void handOver(List<Reading> lines) throws InterruptedException {
    if (lines.isEmpty()) {
      return;
    }
    List<Reading> readings = List.copyOf(lines);
    lines.clear();
    long cost = 0;
    for (Reading reading : readings) {
      for (Reading part : reading.parts()) {
        cost += Backlog.OVERHEAD + (part instanceof Message message ? message.size() : 0L);
      }
    }
    int permits = (int) Math.min(cost, READ_AHEAD);
    readAhead.acquire(permits);
    context.runOnContext(
        v -> {
          readings.forEach(this::receive);
          inTurn(() -> readAhead.release(permits));
        });
  }

  static Thread thread(String name, Task task) {
    Runnable body =
        () -> {
          try {
            task.run();
          } catch (IOException | InterruptedException ended) {
            // The stream broke or the link closed. The end of the reading says why, if anyone asks.
          }
        };
    Thread thread = new Thread(body, "transom-" + name);
    thread.setDaemon(true);
    return thread;
  }

  interface Task {
    void run() throws IOException, InterruptedException;
  }
}
