package dev.transom.impl.transport.stdio;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * A channel over two blocking streams, each with a thread. The reader stops while too much is
 * undelivered. That fills the pipe, which pauses the peer.
 */
final class BlockingStdioChannel implements StdioChannel {
  private static final int READ_AHEAD_BYTES = 256 * 1024;

  private final Context context;
  private final Limits limits;
  private final UpstreamLog log;
  private final Thread reader;
  private final Thread writer;
  private final BlockingQueue<JsonSlice> unwritten = new LinkedBlockingQueue<>();
  private final Semaphore readAhead = new Semaphore(READ_AHEAD_BYTES);
  private final Semaphore admissions = new Semaphore(0);
  private @Nullable Owner owner;

  BlockingStdioChannel(
      Context context, InputStream in, OutputStream out, Limits limits, UpstreamLog log) {
    this.context = context;
    this.limits = limits;
    this.log = log;
    this.reader = BlockingTask.daemonThread("read", () -> read(in, requireNonNull(owner)));
    this.writer = BlockingTask.daemonThread("write", () -> write(out, requireNonNull(owner)));
  }

  @Override
  public void start(Owner owner) {
    this.owner = owner;
    writer.start();
    reader.start();
  }

  @Override
  public void write(JsonSlice line) {
    unwritten.add(line);
  }

  @Override
  public void finishOutput() {
    writer.interrupt();
  }

  void awaitOutput(long millis) throws InterruptedException {
    writer.join(millis);
  }

  @Override
  public void resumeReading() {
    admissions.release();
  }

  @Override
  public void stopReading() {
    reader.interrupt();
  }

  @Override
  public boolean isAbandoned(long millis) throws InterruptedException {
    reader.join(millis);
    return reader.getState() == Thread.State.RUNNABLE;
  }

  private void write(OutputStream out, Owner listener) throws IOException {
    try (out) {
      LineWriteBuffer lineBuffer = new LineWriteBuffer();
      ByteBuffer chunk = ByteBuffer.allocate(CHUNK_BYTES);
      while (awaitLines(lineBuffer)) {
        long cost = lineBuffer.fill(chunk) + chunk.limit();
        out.write(chunk.array(), chunk.arrayOffset(), chunk.limit());
        out.flush();
        context.runOnContext(v -> listener.onWritten(cost));
      }
    }
  }

  /** Waits for something to write. After an interrupt, it only takes what is there. */
  private boolean awaitLines(LineWriteBuffer lineBuffer) {
    try {
      if (lineBuffer.isEmpty()) {
        lineBuffer.add(unwritten.take());
      }
    } catch (InterruptedException closing) {
      Thread.currentThread().interrupt();
    }
    for (JsonSlice line = unwritten.poll(); line != null; line = unwritten.poll()) {
      lineBuffer.add(line);
    }
    return !lineBuffer.isEmpty();
  }

  private void read(InputStream in, Owner listener) throws InterruptedException {
    LineDecoder lines = new LineDecoder(limits, listener.permit(), listener::onText);
    byte[] chunk = new byte[CHUNK_BYTES];
    try (in) {
      for (int count = in.read(chunk); count >= 0; count = in.read(chunk)) {
        deliver(lines.decode(chunk, count), listener);
        while (listener.permit().isWaiting()) {
          admissions.acquire();
        }
      }
    } catch (IOException e) {
      log.warn("could not be read: " + e.getMessage());
    }
    deliver(lines.decode(chunk, -1), listener);
    listener.onEnd();
  }

  private void deliver(List<DecodeResult> results, Owner listener) throws InterruptedException {
    if (results.isEmpty()) {
      return;
    }
    long cost = 0;
    for (DecodeResult decoded : results) {
      for (DecodeResult part : decoded.parts()) {
        cost +=
            WriteQueueMonitor.OVERHEAD + (part instanceof RpcMessage message ? message.size() : 0L);
      }
    }
    int permits = (int) Math.min(cost, READ_AHEAD_BYTES);
    readAhead.acquire(permits);
    context.runOnContext(v -> listener.onRead(results, () -> readAhead.release(permits)));
  }
}
