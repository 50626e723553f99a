package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.flow.MemoryReservation;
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
  final StdioChannel duct;
  private final WriteQueueMonitor backlog;

  StreamLink(Context context, StdioChannel duct, Limits limits, UpstreamLog log) {
    super(context, limits);
    this.context = context;
    this.duct = duct;
    this.limits = limits;
    this.log = log;
    this.backlog = new WriteQueueMonitor(context, limits, this::drained, this::giveUp);
  }

  abstract void stalled();

  private void giveUp() {
    if (backlog.isShed()) {
      abort(MemoryReservation.limitExceeded());
    } else {
      stalled();
    }
  }

  @Override
  public final void send(RpcMessage message) {
    sendLine(message.line());
  }

  /** Takes a text with no line break. */
  final void sendLine(JsonSlice line) {
    if (!isClosed()) {
      backlog.add(line.size() + 1L + WriteQueueMonitor.OVERHEAD);
      duct.write(line);
    }
  }

  @Override
  public final void onTaken(long cost) {
    if (cost > 0) {
      backlog.remove(cost);
    }
  }

  @Override
  public final void onRead(List<DecodeResult> readings, Runnable delivered) {
    readings.forEach(this::receive);
    inTurn(delivered);
  }

  /** Called on the event loop, in the order of the lines. */
  void receive(DecodeResult reading) {
    deliver(reading, log);
  }

  @Override
  public final boolean writeQueueFull() {
    return backlog.isFull();
  }

  @Override
  public final void setPaused(boolean paused) {
    backlog.setStallIgnored(paused);
    super.setPaused(paused);
  }

  @Override
  protected void release(RpcException reason) {
    backlog.stop();
    duct.stopReading();
  }
}
