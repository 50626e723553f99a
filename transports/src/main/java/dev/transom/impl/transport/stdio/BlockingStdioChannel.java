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
 * A duct over two blocking streams, each with a thread. The reading one stops while the event loop
 * has not delivered enough. That fills the pipe, which is what pauses the peer.
 */
final class BlockingStdioChannel implements StdioChannel {
  private static final int READ_AHEAD = 256 * 1024;

  private final Context context;
  private final Limits limits;
  private final UpstreamLog log;
  private final Thread reader;
  private final Thread writer;
  private final BlockingQueue<JsonSlice> unwritten = new LinkedBlockingQueue<>();
  private final Semaphore readAhead = new Semaphore(READ_AHEAD);
  private @Nullable Owner owner;

  BlockingStdioChannel(
      Context context, InputStream in, OutputStream out, Limits limits, UpstreamLog log) {
    this.context = context;
    this.limits = limits;
    this.log = log;
    this.reader = DaemonThreads.thread("read", () -> read(in, requireNonNull(owner)));
    this.writer = DaemonThreads.thread("write", () -> write(out, requireNonNull(owner)));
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
  public void stopReading() {
    reader.interrupt();
  }

  @Override
  public boolean isAbandoned(long millis) throws InterruptedException {
    reader.join(millis);
    return reader.getState() == Thread.State.RUNNABLE;
  }

  private void write(OutputStream out, Owner to) throws IOException {
    try (out) {
      LineWriteBuffer spool = new LineWriteBuffer();
      ByteBuffer chunk = ByteBuffer.allocate(CHUNK);
      while (gather(spool)) {
        long cost = spool.fill(chunk) + chunk.limit();
        out.write(chunk.array(), chunk.arrayOffset(), chunk.limit());
        out.flush();
        context.runOnContext(v -> to.onTaken(cost));
      }
    }
  }

  /** Waits for something to write. After an interrupt, it only takes what is there. */
  private boolean gather(LineWriteBuffer spool) {
    try {
      if (spool.isEmpty()) {
        spool.add(unwritten.take());
      }
    } catch (InterruptedException closing) {
      Thread.currentThread().interrupt();
    }
    for (JsonSlice line = unwritten.poll(); line != null; line = unwritten.poll()) {
      spool.add(line);
    }
    return !spool.isEmpty();
  }

  private void read(InputStream in, Owner to) throws InterruptedException {
    LineDecoder lines = new LineDecoder(limits, to::onNoise);
    byte[] chunk = new byte[CHUNK];
    try (in) {
      for (int count = in.read(chunk); count >= 0; count = in.read(chunk)) {
        handOver(lines.take(chunk, count), to);
      }
    } catch (IOException e) {
      log.warn("could not be read: " + e.getMessage());
    }
    handOver(lines.take(chunk, -1), to);
    to.onEnd();
  }

  private void handOver(List<DecodeResult> readings, Owner to) throws InterruptedException {
    if (readings.isEmpty()) {
      return;
    }
    long cost = 0;
    for (DecodeResult reading : readings) {
      for (DecodeResult part : reading.parts()) {
        cost +=
            WriteQueueMonitor.OVERHEAD + (part instanceof RpcMessage message ? message.size() : 0L);
      }
    }
    int permits = (int) Math.min(cost, READ_AHEAD);
    readAhead.acquire(permits);
    context.runOnContext(v -> to.onRead(readings, () -> readAhead.release(permits)));
  }
}
