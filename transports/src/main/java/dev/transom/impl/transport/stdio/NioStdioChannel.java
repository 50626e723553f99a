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
 * A channel to a process over non-blocking pipes, served by the event loop itself. With a thread
 * for each pipe, a small call costs a third more.
 */
final class NioStdioChannel implements StdioChannel {
  /** Reading pauses after this many log lines, so that a flood cannot occupy the event loop. */
  private static final int MAX_TEXT_LINES_PER_READ = 64;

  private static final long FLOOD_PAUSE_MILLIS = 10;

  private final Context context;

  private final Pipe.SourceChannel source;
  private final Pipe.SinkChannel sink;
  private final NioPipeHandle input;
  private final NioPipeHandle output;
  private final ByteBuffer readBuffer = ByteBuffer.allocate(CHUNK_BYTES);
  private final ByteBuffer writeBuffer = ByteBuffer.allocateDirect(CHUNK_BYTES).limit(0);
  private final LineWriteBuffer lineBuffer = new LineWriteBuffer();
  private final Limits limits;
  private final CountDownLatch ended = new CountDownLatch(1);
  private volatile @Nullable Owner owner;
  private @Nullable LineDecoder lines;

  private volatile boolean delivering;
  private int textLines;
  private boolean stopped;
  private boolean flushDue;
  private boolean finishing;

  NioStdioChannel(
      Context context, Pipe.SourceChannel source, Pipe.SinkChannel sink, Limits limits) {
    this.context = context;
    this.limits = limits;
    this.source = source;
    this.sink = sink;
    this.input = new NioPipeHandle(context, source, this::read);
    this.output = new NioPipeHandle(context, sink, this::flush);
  }

  @Override
  public void start(Owner owner) {
    this.lines = new LineDecoder(limits, owner.permit(), this::onText);
    this.owner = owner;

    context.runOnContext(v -> input.setWatched(true));
  }

  /**
   * Queues a line. All lines of one turn of the event loop go in one write, as a socket's frames
   * do. With a write for each, a small call costs a third more.
   */
  @Override
  public void write(JsonSlice line) {
    lineBuffer.add(line);
    if (!flushDue) {
      flushDue = true;
      context.runOnContext(v -> flush());
    }
  }

  private void flush() {
    long written = 0;
    try {
      do {
        written += writeBuffer.hasRemaining() ? 0 : lineBuffer.fill(writeBuffer);
        written += sink.write(writeBuffer);
      } while (!writeBuffer.hasRemaining() && !lineBuffer.isEmpty());
    } catch (IOException closedByPeer) {
      // Its output will end, or else the write queue will stall.
      output.close();
      return;
    }
    flushDue = writeBuffer.hasRemaining();
    output.setWatched(flushDue);
    if (finishing && !flushDue) {
      output.close();
    }
    requireNonNull(owner).onWritten(written);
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
    textLines = 0;
    List<DecodeResult> results = requireNonNull(lines).decode(readBuffer.array(), count);
    if (!results.isEmpty() && !stopped) {
      delivering = true;
      requireNonNull(owner).onRead(results, this::onDelivered);
    }
    if (count < 0) {
      input.close();
      ended.countDown();
      requireNonNull(owner).onEnd();
    } else if (textLines >= MAX_TEXT_LINES_PER_READ) {
      input.setWatched(false);
      context.owner().setTimer(FLOOD_PAUSE_MILLIS, id -> resumeReading());
    } else {
      resumeReading();
    }
  }

  private void onText(DecodeResult.NonProtocolText line) {
    textLines++;
    requireNonNull(owner).onText(line);
  }

  private int readChunk() {
    try {
      return source.read(readBuffer.clear());
    } catch (IOException broken) {
      return -1;
    }
  }

  private void onDelivered() {
    delivering = false;
    resumeReading();
  }

  @Override
  public void resumeReading() {
    input.setWatched(!isPaused());
  }

  private boolean isPaused() {
    Owner reader = owner;
    return delivering || (reader != null && reader.permit().isWaiting());
  }

  @Override
  public void stopReading() {
    stopped = true;
    onDelivered();
  }

  @Override
  public boolean isAbandoned(long millis) throws InterruptedException {
    boolean wasPaused;
    do {
      wasPaused = isPaused();
      if (ended.await(millis, TimeUnit.MILLISECONDS)) {
        return false;
      }
    } while (wasPaused || isPaused());
    context.runOnContext(v -> List.of(input, output).forEach(NioPipeHandle::close));
    return true;
  }
}
