package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Collects the servers' lists for one merged list, from any thread. While they are too large
 * together, the largest is left out, so that it does not cost the client the others.
 */
final class ListCollector {
  private static final Logger LOG = LoggerFactory.getLogger("server");

  private final ServerList[] lists;
  private final long maxBytes;
  private final Promise<List<ServerList>> all = Promise.promise();
  private int awaited;
  private long bytes;

  private ListCollector(int count, Limits limits) {
    this.lists = new ServerList[count];
    this.awaited = count;
    this.maxBytes = Math.max(limits.messageBytes(), limits.bufferBytes() / 4);
  }

  /** Like {@code Future.all}, which would keep every list until the last has come. */
  static Future<List<ServerList>> collect(List<Future<ServerList>> asked, Limits limits) {
    ListCollector collector = new ListCollector(asked.size(), limits);
    for (int i = 0; i < asked.size(); i++) {
      int position = i;
      asked.get(i).onComplete((list, failure) -> collector.add(position, list));
    }
    return asked.isEmpty() ? Future.succeededFuture(List.of()) : collector.all.future();
  }

  private synchronized void add(int position, ServerList list) {
    lists[position] = list;
    bytes += list.bytes();
    while (bytes > maxBytes) {
      int largest = position;
      for (int i = 0; i < lists.length; i++) {
        largest = lists[i] != null && lists[i].bytes() > lists[largest].bytes() ? i : largest;
      }
      leaveOut(largest);
    }
    if (--awaited == 0) {
      all.complete(List.of(lists));
    }
  }

  private void leaveOut(int position) {
    ServerList list = lists[position];
    LOG.warn(
        "[{}] is left out of the merged {}. The lists are too large together"
            + " (gateway.limits.bufferBytes), and this is the largest.",
        list.server,
        list.type.method);
    bytes -= list.bytes();
    lists[position] = ServerList.missing(list.server, list.type);
  }
}
