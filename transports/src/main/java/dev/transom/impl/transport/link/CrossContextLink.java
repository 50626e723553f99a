package dev.transom.impl.transport.link;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * One end of a pair of links that joins two event loops. An end is full while the other has too
 * many bytes to deliver, and delivering them gives the credit back.
 */
public final class CrossContextLink extends AbstractLink {
  /** Widens the window for bytes in transit or a few large answers: neither means a slow reader. */
  private static final int BURST_FACTOR = 4;

  private final Context context;
  private final long window;
  private final CrossContextLink peer;

  /** The bytes that the other end has sent, and this one has not delivered. */
  private final MemoryReservation undelivered;

  private final AtomicInteger undeliveredMessages = new AtomicInteger();
  private final AtomicBoolean awaitsDrain = new AtomicBoolean();
  private volatile boolean deliveryPaused;
  private boolean peerClosed;

  /** Makes the client's end, on {@code near}. Its {@link #peer} is the server's, on {@code far}. */
  public CrossContextLink(Context near, Context far, Limits limits) {
    this.context = near;
    this.window = limits.queueBytes();
    this.undelivered = new MemoryReservation(near, limits, this::onShed);
    this.peer = new CrossContextLink(far, limits, this);
  }

  private CrossContextLink(Context context, Limits limits, CrossContextLink peer) {
    this.context = context;
    this.window = peer.window;
    this.undelivered = MemoryReservation.forRequests(context, limits, this::onShed);
    this.peer = peer;
  }

  private void onShed() {
    abort(MemoryReservation.limitExceeded());
  }

  public Link peer() {
    return peer;
  }

  @Override
  public void send(RpcMessage message) {
    if (isClosed()) {
      return;
    }
    long cost = WriteQueueMonitor.cost(message.size());
    peer.undelivered.add(cost);
    undeliveredMessages.incrementAndGet();
    peer.context.runOnContext(
        v -> {
          peer.deliver(message);
          peer.enqueue(() -> credit(cost));
        });
  }

  private void credit(long cost) {
    undeliveredMessages.decrementAndGet();
    peer.undelivered.add(-cost);
    if (peer.undelivered.bytes() <= window / 2 && awaitsDrain.getAndSet(false)) {
      context.runOnContext(v -> notifyDrain());
    }
  }

  @Override
  public boolean writeQueueFull() {
    if (peerClosed) {
      return false;
    }
    long limit =
        peer.deliveryPaused && undeliveredMessages.get() >= BURST_FACTOR
            ? window
            : window * BURST_FACTOR;
    if (peer.undelivered.bytes() < limit) {
      return false;
    }
    // Read again after raising the flag, or the last credit could come back unnoticed in between.
    awaitsDrain.set(true);
    return peer.undelivered.bytes() >= limit;
  }

  @Override
  public void setPaused(boolean paused) {
    deliveryPaused = paused;
    super.setPaused(paused);
  }

  @Override
  protected void release(RpcException reason) {
    undelivered.close();
    peer.context.runOnContext(v -> peer.onPeerClosed(reason));
  }

  /** Ends this link, and resumes a paused sender, since a closed peer gives no more credit. */
  private void onPeerClosed(RpcException reason) {
    peerClosed = true;
    end(reason);
    if (awaitsDrain.getAndSet(false)) {
      notifyDrain();
    }
  }
}
