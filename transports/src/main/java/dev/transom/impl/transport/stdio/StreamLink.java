package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.List;

/** A link over a {@link StdioChannel}, with one message on each line. */
abstract class StreamLink extends AbstractLink implements StdioChannel.Owner {
  final Context context;
  final Limits limits;
  final UpstreamLog log;
  final StdioChannel channel;
  private final WriteQueueMonitor writeQueue;
  private final ReadPermit permit;

  StreamLink(Context context, StdioChannel channel, Limits limits, UpstreamLog log) {
    super(context, limits);
    this.context = context;
    this.channel = channel;
    this.limits = limits;
    this.log = log;
    this.writeQueue =
        WriteQueueMonitor.forRequests(context, limits, this::notifyDrain, this::onStall);
    Runnable shed = () -> context.runOnContext(v -> abort(MemoryReservation.limitExceeded()));
    this.permit =
        new ReadPermit(context, limits, ReadPermit.Direction.ANSWERS, channel::resumeReading, shed);
  }

  @Override
  public final ReadPermit permit() {
    return permit;
  }

  abstract void onWriteTimeout();

  private void onStall() {
    if (writeQueue.isShed()) {
      abort(MemoryReservation.limitExceeded());
    } else {
      onWriteTimeout();
    }
  }

  @Override
  public final void send(RpcMessage message) {
    sendLine(message.line());
  }

  /** Takes a text with no line break. */
  final void sendLine(JsonSlice line) {
    if (!isClosed()) {
      writeQueue.add(line.size() + 1L + WriteQueueMonitor.OVERHEAD);
      channel.write(line);
    }
  }

  @Override
  public final void onWritten(long cost) {
    if (cost > 0) {
      writeQueue.remove(cost);
    }
  }

  @Override
  public final void onRead(List<DecodeResult> results, Runnable delivered) {
    results.forEach(this::receive);
    enqueue(delivered);
  }

  /** Called on the event loop, in the order of the lines. */
  void receive(DecodeResult decoded) {
    deliver(decoded, log);
  }

  @Override
  public final boolean writeQueueFull() {
    return writeQueue.isFull();
  }

  @Override
  public final void setPaused(boolean paused) {
    writeQueue.setStallIgnored(paused);
    super.setPaused(paused);
  }

  @Override
  protected void release(RpcException reason) {
    writeQueue.stop();
    permit.close();
    channel.stopReading();
  }
}
