package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.PausableQueue;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;

/**
 * Lets one event loop write one large merged list at a time. After a change, all clients list at
 * once, and one answer of a server completes all their lists. Built in a row, the copies would fill
 * the heap before the loop could send or shed any, and no other call would be served meanwhile.
 */
final class ListPacer {
  private static final int SMALL_BYTES = 64 * 1024;

  private ListPacer() {}

  /** Completes in a list's turn, in which its handlers build the answer. */
  static Future<?> turn(Context context, MergedList list) {
    if (list.parts().stream().mapToLong(ServerList::bytes).sum() <= SMALL_BYTES) {
      return Future.succeededFuture();
    } else if (context.get(ListPacer.class) == null) {
      context.put(ListPacer.class, new PausableQueue());
    }
    PausableQueue queue = context.get(ListPacer.class);
    Promise<Void> turn = Promise.promise();
    queue.add(
        () -> {
          queue.setPaused(true);
          try {
            turn.complete();
          } finally {
            // A timer, unlike a task, lets the loop serve its sockets first.
            Clock.of(context.owner()).runAfter(Duration.ZERO, () -> queue.setPaused(false));
          }
        });
    return turn.future();
  }
}
