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
 * Keeps a client's messages in order while the first of them waits for something, such as the
 * server's start. When nothing waits, a message passes at once.
 */
final class OrderedSendQueue {
  private final PausableQueue queue = new PausableQueue();
  private final MemoryReservation memory;
  private final Runnable onProgress;

  OrderedSendQueue(MemoryReservation memory, Runnable onProgress) {
    this.memory = memory;
    this.onProgress = onProgress;
  }

  /** Calls {@code precondition} in the message's turn, and {@code then} when that completes. */
  <T> void add(
      RpcMessage message,
      Supplier<Future<? extends T>> precondition,
      Consumer<AsyncResult<? extends T>> then) {
    long cost = (long) message.size() + WriteQueueMonitor.OVERHEAD;
    memory.add(cost);
    queue.add(
        () -> {
          Future<? extends T> ready = start(precondition);
          if (ready.isComplete()) {
            memory.add(-cost);
            then.accept(ready);
            return;
          }
          queue.setPaused(true);
          ready.onComplete(
              outcome -> {
                memory.add(-cost);
                then.accept(outcome);
                queue.setPaused(false);
                onProgress.run();
              });
        });
  }

  /** Turns an exception into a failure of this message, so that it hits no other. */
  private static <T> Future<? extends T> start(Supplier<Future<? extends T>> precondition) {
    try {
      return precondition.get();
    } catch (RuntimeException e) {
      return Future.failedFuture(e);
    }
  }

  long bytes() {
    return memory.bytes();
  }
}
