package dev.transom.impl.cluster;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.cluster.ClusterPeer.Kind;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import org.jspecify.annotations.Nullable;

/**
 * One end of a two-way stream of frames between two nodes. It belongs to one event loop of the
 * gateway. Flow control is by credit: each end counts the bytes that the other has not delivered
 * yet, so a paused tunnel holds up no other.
 */
public final class ClusterTunnel implements FrameTransport {
  static final int WINDOW_BYTES = 1024 * 1024;

  final long number;

  private final Context context;
  private final ClusterPeer peer;
  private final PausableQueue inbox = new PausableQueue();
  private final MemoryReservation inboundMemory;
  private final MemoryReservation outboundMemory;
  private @Nullable Listener listener;
  private RpcException closeReason =
      new RpcException(
          RpcException.BAD_GATEWAY,
          "The node of the gateway that had this call has gone. The call may have run.");
  private long undelivered;
  private long creditOwed;
  private boolean full;
  private boolean closed;

  ClusterTunnel(Context context, Limits limits, ClusterPeer peer, long number) {
    this.context = context;
    this.peer = peer;
    this.number = number;
    this.inboundMemory = new MemoryReservation(context, limits, this::onMemoryLimit);
    this.outboundMemory = new MemoryReservation(context, limits, this::onMemoryLimit);
    inbox.setPaused(true);
  }

  /** Starts delivery. */
  public void open(Listener listener) {
    this.listener = listener;
    inbox.setPaused(false);
  }

  /** Returns why it has closed: the other end's code and reason, or else a 502. */
  public RpcException closeReason() {
    return closeReason;
  }

  @Override
  public void send(Utf8Sequence text) {
    if (!closed) {
      JsonSlice frame = text.whole();
      addUndelivered(cost(frame));
      full |= undelivered >= WINDOW_BYTES;
      peer.send(this, Kind.FRAME, frame);
    }
  }

  /** Counts sent bytes. Credit comes in batches, so only those past the window are surely held. */
  private void addUndelivered(long change) {
    undelivered += change;
    outboundMemory.set(Math.max(0, undelivered - WINDOW_BYTES));
  }

  @Override
  public boolean writeQueueFull() {
    return full;
  }

  @Override
  public void setPaused(boolean paused) {
    inbox.setPaused(paused);
  }

  /** Closes the tunnel. The other end gets the frames that were sent first. */
  @Override
  public void close(int code, String reason) {
    if (markClosed()) {
      peer.send(
          this, Kind.CLOSE, JsonSlice.object().put("code", code).put("message", reason).build());
    }
  }

  /** Closes the tunnel as if the node were lost. */
  public void abort() {
    if (markClosed()) {
      peer.send(this, Kind.ABORT, JsonSlice.NULL);
    }
  }

  private void onMemoryLimit() {
    if (!closed) {
      closeReason = MemoryReservation.limitExceeded();
      abort();
      requireNonNull(listener).onClose(true);
    }
  }

  private boolean markClosed() {
    boolean wasOpen = !closed;
    closed = true;
    inbox.clear();
    inboundMemory.close();
    outboundMemory.close();
    return wasOpen;
  }

  /** Passes a record from the cluster's event loop to the tunnel's own. */
  void receive(Kind kind, JsonSlice content) {
    // Parsed here, where a failure restarts the connection.
    long credit = kind == Kind.CREDIT ? Long.parseLong(content.toString()) : 0;
    RpcException reason = kind == Kind.CLOSE ? RpcException.read(content) : null;
    context.runOnContext(
        v -> {
          if (closed) {
            return;
          } else if (kind == Kind.FRAME) {
            inboundMemory.add(content.size());
            inbox.add(() -> deliver(content));
          } else if (kind == Kind.CREDIT) {
            onCredit(credit);
          } else {
            inbox.add(() -> onRemoteClose(reason));
          }
        });
  }

  private void deliver(JsonSlice frame) {
    inboundMemory.add(-frame.size());
    creditOwed += cost(frame);
    if (creditOwed >= WINDOW_BYTES / 4) {
      peer.send(this, Kind.CREDIT, JsonSlice.number(creditOwed));
      creditOwed = 0;
    }
    requireNonNull(listener).onFrame(frame);
  }

  private void onCredit(long bytes) {
    addUndelivered(-bytes);
    if (full && undelivered <= WINDOW_BYTES / 2) {
      full = false;
      requireNonNull(listener).onDrain();
    }
  }

  private void onRemoteClose(@Nullable RpcException reason) {
    closeReason = requireNonNullElse(reason, closeReason);
    markClosed();
    requireNonNull(listener).onClose(reason == null);
  }

  private static long cost(JsonSlice frame) {
    return (long) frame.size() + WriteQueueMonitor.OVERHEAD;
  }
}
