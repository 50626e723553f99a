package dev.transom.impl.bridge.sdk;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Runs a session's calls into the SDK in order, on a thread that ends when it has no work. They may
 * reach a program's code, which must not run on the event loop.
 *
 * <p>Reactor's elastic pool would not do. Once it is full it queues tasks behind blocked ones, and
 * a tool that waits for an answer would hold up that very answer.
 */
public final class SerialExecutor implements Executor {
  private final Context context;
  private final WriteQueueMonitor writeQueue;
  private final Executor thread =
      new ThreadPoolExecutor(
          0, 1, 1, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), SerialExecutor::daemon);

  /** Calls {@code onDrain} and {@code onStall} on the event loop. */
  public SerialExecutor(Context context, Limits limits, Runnable onDrain, Runnable onStall) {
    this.context = context;
    this.writeQueue = WriteQueueMonitor.forRequests(context, limits, onDrain, onStall);
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "transom-sdk");
    thread.setDaemon(true);
    return thread;
  }

  @Override
  public void execute(Runnable task) {
    thread.execute(task);
  }

  /** Runs a delivery, and counts its message as waiting until it has returned. */
  public void deliver(RpcMessage message, Runnable delivery) {
    long cost = (long) message.size() + WriteQueueMonitor.OVERHEAD;
    writeQueue.add(cost);
    execute(
        () -> {
          try {
            delivery.run();
          } finally {
            runOnEventLoop(() -> writeQueue.remove(cost));
          }
        });
  }

  /** Runs a task on the event loop, from any thread. Returns false if that has shut down. */
  public boolean runOnEventLoop(Runnable task) {
    try {
      context.runOnContext(v -> task.run());
      return true;
    } catch (RejectedExecutionException shutDown) {
      return false;
    }
  }

  public boolean isFull() {
    return writeQueue.isFull();
  }

  /** Stops watching for a stall. Tasks still run. */
  public void stop() {
    writeQueue.stop();
  }
}
