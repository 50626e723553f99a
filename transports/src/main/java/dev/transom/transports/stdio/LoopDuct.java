package dev.transom.transports.stdio;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Reading;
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
final class LoopDuct implements Duct {
  private final Context context;
  private final Limits limits;
  private final Pipe.SourceChannel source;
  private final Pipe.SinkChannel sink;
  private final PipeEnd input;
  private final PipeEnd output;
  private final ByteBuffer arriving = ByteBuffer.allocate(CHUNK);
  private final ByteBuffer leaving = ByteBuffer.allocate(CHUNK).limit(0);
  private final Spool spool = new Spool();
  private final CountDownLatch ended = new CountDownLatch(1);
  private @Nullable Owner owner;
  private @Nullable Lines lines;
  private volatile boolean delivering;
  private boolean flushDue;
  private boolean finishing;

  LoopDuct(Context context, Pipe.SourceChannel source, Pipe.SinkChannel sink, Limits limits) {
    this.context = context;
    this.limits = limits;
    this.source = source;
    this.sink = sink;
    this.input = new PipeEnd(context, source, this::read);
    this.output = new PipeEnd(context, sink, this::flush);
  }

  @Override
  public void start(Owner owner) {
    this.owner = owner;
    this.lines = new Lines(limits, owner::onNoise);
    context.runOnContext(v -> input.setWatched(true));
  }

  /** All that one turn of the event loop queues goes in one write. */
  @Override
  public void write(JsonText line) {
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
    Lines cutting = lines;
    if (count < 0 || cutting == null) {
      input.close();
      ended.countDown();
    }
    if (cutting != null) {
      deliver(cutting.take(arriving.array(), count));
      if (count < 0) {
        requireNonNull(owner).onEnd();
      }
    }
  }

  private int readChunk() {
    try {
      return source.read(arriving.clear());
    } catch (IOException broken) {
      return -1;
    }
  }

  private void deliver(List<Reading> readings) {
    if (!readings.isEmpty()) {
      delivering = true;
      requireNonNull(owner).onRead(readings, this::readOn);
      input.setWatched(!delivering);
    }
  }

  private void readOn() {
    delivering = false;
    input.setWatched(true);
  }

  @Override
  public void stopReading() {
    lines = null;
    readOn();
  }

  @Override
  public boolean staysOpen(long millis) throws InterruptedException {
    return !ended.await(millis, TimeUnit.MILLISECONDS) && !delivering;
  }
}
