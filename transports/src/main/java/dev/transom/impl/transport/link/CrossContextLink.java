package dev.transom.impl.transport.link;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * One end of a pair of links that joins two event loops. Each end counts the bytes that the other
 * has not delivered yet, and delivering them gives the credit back.
 */
public final class CrossContextLink extends AbstractLink {
  /** Widens the window for bytes in transit or a few large answers: neither means a slow reader. */
  private static final int BURST_FACTOR = 4;

  private final Context context;
  private final long window;
  private final CrossContextLink peer;
  private final AtomicLong undelivered = new AtomicLong();
  private final AtomicInteger undeliveredMessages = new AtomicInteger();
  private final AtomicBoolean awaitsDrain = new AtomicBoolean();
  private volatile boolean deliveryPaused;

  /** Makes the end that belongs to {@code near}, whose {@link #peer} belongs to {@code far}. */
  public CrossContextLink(Context near, Context far, Limits limits) {
    super(near, limits);
    this.context = near;
    this.window = limits.queueBytes();
    this.peer = new CrossContextLink(far, limits, this);
  }

  private CrossContextLink(Context context, Limits limits, CrossContextLink peer) {
    super(context, limits);
    this.context = context;
    this.window = peer.window;
    this.peer = peer;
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
    undelivered.addAndGet(cost);
    undeliveredMessages.incrementAndGet();
    peer.context.runOnContext(
        v -> {
          peer.deliver(message);
          peer.enqueue(() -> credit(cost));
        });
  }

  private void credit(long cost) {
    undeliveredMessages.decrementAndGet();
    if (undelivered.addAndGet(-cost) <= window / 2 && awaitsDrain.getAndSet(false)) {
      context.runOnContext(v -> notifyDrain());
    }
  }

  @Override
  public boolean writeQueueFull() {
    long limit =
        peer.deliveryPaused && undeliveredMessages.get() >= BURST_FACTOR
            ? window
            : window * BURST_FACTOR;
    if (undelivered.get() < limit) {
      return false;
    }
    // Read again after raising the flag, or the last credit could come back unnoticed in between.
    awaitsDrain.set(true);
    return undelivered.get() >= limit;
  }

  @Override
  public void setPaused(boolean paused) {
    deliveryPaused = paused;
    super.setPaused(paused);
  }

  @Override
  protected void release(RpcException reason) {
    peer.context.runOnContext(v -> peer.end(reason));
  }
}
