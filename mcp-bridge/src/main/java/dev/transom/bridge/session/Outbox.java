package dev.transom.bridge.session;

import dev.transom.transports.link.Account;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.Inbox;
import dev.transom.transports.rpc.Message;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Keeps a client's messages in order while the first of them waits: for the server to start, for
 * its handshake, or for a check of its arguments. When nothing waits, a message passes at once.
 */
final class Outbox {
  private final Inbox queue = new Inbox();
  private final Runnable onProgress;
  private final Account account;

  Outbox(Account account, Runnable onProgress) {
    this.account = account;
    this.onProgress = onProgress;
  }

  /** In the message's turn, calls {@code gate}. When that completes, calls {@code then}. */
  <T> void add(
      Message message,
      Supplier<Future<? extends T>> gate,
      Consumer<AsyncResult<? extends T>> then) {
    long cost = (long) message.size() + Backlog.OVERHEAD;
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
