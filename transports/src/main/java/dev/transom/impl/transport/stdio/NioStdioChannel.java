package dev.transom.impl.transport.stdio;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.netty.NioPipeHandle;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A duct to a process over pipes that never block, served by the event loop itself. To wake another
 * thread and be woken by it would cost more than all else that a small call needs.
 */
final class NioStdioChannel implements StdioChannel {
  /** A server that floods its output with what is no message must not take the event loop. */
  private static final int NOISE_TO_REST = 64;

  private static final long REST_MILLIS = 10;

  private final Context context;

  private final Pipe.SourceChannel source;
  private final Pipe.SinkChannel sink;
  private final NioPipeHandle input;
  private final NioPipeHandle output;
  private final ByteBuffer arriving = ByteBuffer.allocate(CHUNK);
  private final ByteBuffer leaving = ByteBuffer.allocateDirect(CHUNK).limit(0);
  private final LineWriteBuffer spool = new LineWriteBuffer();
  private final LineDecoder lines;
  private final CountDownLatch ended = new CountDownLatch(1);
  private @Nullable Owner owner;

  private volatile boolean delivering;
  private int noise;
  private boolean stopped;
  private boolean flushDue;
  private boolean finishing;

  NioStdioChannel(
      Context context, Pipe.SourceChannel source, Pipe.SinkChannel sink, Limits limits) {
    this.context = context;
    this.lines = new LineDecoder(limits, this::onNoise);
    this.source = source;
    this.sink = sink;
    this.input = new NioPipeHandle(context, source, this::read);
    this.output = new NioPipeHandle(context, sink, this::flush);
  }

  @Override
  public void start(Owner owner) {
    this.owner = owner;

    context.runOnContext(v -> input.setWatched(true));
  }

  /** All that one turn of the event loop queues goes in one write. */
  @Override
  public void write(JsonSlice line) {
    spool.add(line);
    if (!flushDue) {
      flushDue = true;
      context.runOnContext(v -> flush());
    }
  }

  private void flush() {
    long taken = 0;
    try {
      do {
        taken += leaving.hasRemaining() ? 0 : spool.fill(leaving);
        taken += sink.write(leaving);
      } while (!leaving.hasRemaining() && !spool.isEmpty());
    } catch (IOException closedByPeer) {
      // Its output will end, or else the backlog will stall.
      output.close();
      return;
    }
    flushDue = leaving.hasRemaining();
    output.setWatched(flushDue);
    if (finishing && !flushDue) {
      output.close();
    }
    requireNonNull(owner).onTaken(taken);
  }

  @Override
  public void finishOutput() {
    context.runOnContext(
        v -> {
          finishing = true;
          flush();
        });
  }

  private void read() {
    int count = readChunk();
    noise = 0;
    List<DecodeResult> readings = lines.take(arriving.array(), count);
    if (!readings.isEmpty() && !stopped) {
      delivering = true;
      requireNonNull(owner).onRead(readings, this::readOn);
    }
    if (count < 0) {
      input.close();
      ended.countDown();
      requireNonNull(owner).onEnd();
    } else if (noise >= NOISE_TO_REST) {
      input.setWatched(false);
      context.owner().setTimer(REST_MILLIS, id -> input.setWatched(!delivering));
    } else {
      input.setWatched(!delivering);
    }
  }

  private void onNoise(DecodeResult.NonProtocolText line) {
    noise++;
    requireNonNull(owner).onNoise(line);
  }

  private int readChunk() {
    try {
      return source.read(arriving.clear());
    } catch (IOException broken) {
      return -1;
    }
  }

  private void readOn() {
    delivering = false;
    input.setWatched(true);
  }

  @Override
  public void stopReading() {
    stopped = true;
    readOn();
  }

  @Override
  public boolean isAbandoned(long millis) throws InterruptedException {
    boolean wasDelivering;
    do {
      wasDelivering = delivering;
      if (ended.await(millis, TimeUnit.MILLISECONDS)) {
        return false;
      }
    } while (wasDelivering || delivering);
    context.runOnContext(v -> List.of(input, output).forEach(NioPipeHandle::close));
    return true;
  }
}
