package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Keeps a client's messages in order while the first of them waits: for the server to start, for
 * its handshake, or for a check of its arguments. When nothing waits, a message passes at once.
 */
final class OrderedSendQueue {
  private final PausableQueue queue = new PausableQueue();
  private final Runnable onProgress;
  private final MemoryReservation account;

  OrderedSendQueue(MemoryReservation account, Runnable onProgress) {
    this.account = account;
    this.onProgress = onProgress;
  }

  /** In the message's turn, calls {@code gate}. When that completes, calls {@code then}. */
  <T> void add(
      RpcMessage message,
      Supplier<Future<? extends T>> gate,
      Consumer<AsyncResult<? extends T>> then) {
    long cost = (long) message.size() + WriteQueueMonitor.OVERHEAD;
    account.add(cost);
    queue.add(
        () -> {
          Future<? extends T> ready = gate.get();
          if (ready.isComplete()) {
            account.add(-cost);
            then.accept(ready);
            return;
          }
          queue.setPaused(true);
          ready.onComplete(
              outcome -> {
                account.add(-cost);
                then.accept(outcome);
                queue.setPaused(false);
                onProgress.run();
              });
        });
  }

  long bytes() {
    return account.bytes();
  }
}
