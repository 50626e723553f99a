package dev.transom.impl.bridge.publication;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** The requests of one link that wait for a tab to return, oldest first. */
final class WaitingRequests {
  private final Map<IdKey, Entry> entries = new LinkedHashMap<>();
  private final Limits limits;
  private final MemoryReservation memory;
  private final DeadlineTimer timer;

  private record Entry(RpcMessage request, long deadline) {}

  /** Runs {@code onOverdue} when the oldest request has waited for as long as it may. */
  WaitingRequests(Context context, Limits limits, Runnable onOverdue, Runnable onShed) {
    this.limits = limits;
    this.memory = MemoryReservation.forRequests(context, limits, onShed);
    this.timer = new DeadlineTimer(context.owner(), onOverdue);
  }

  boolean isEmpty() {
    return entries.isEmpty();
  }

  /** Returns false if too much is waiting already. */
  boolean add(RpcMessage request, long waitNanos) {
    if (memory.bytes() >= limits.burstBytes()) {
      return false;
    }
    cancel(request.id());
    long deadline = timer.now() + waitNanos;
    entries.put(IdKey.of(request.id()), new Entry(request, deadline));
    memory.add(request.size());
    timer.fireBy(deadline);
    return true;
  }

  /** Returns whether the request was waiting. */
  boolean cancel(JsonSlice id) {
    Entry entry = entries.remove(IdKey.of(id));
    if (entry != null) {
      memory.add(-entry.request.size());
      restartTimer();
    }
    return entry != null;
  }

  List<RpcMessage> takeAll() {
    return take(entry -> true);
  }

  List<RpcMessage> takeToolCalls() {
    return take(entry -> entry.request.is(RpcMessage.CALL_TOOL));
  }

  List<RpcMessage> takeOverdue() {
    return take(entry -> entry.deadline - timer.now() <= 0);
  }

  private List<RpcMessage> take(Predicate<Entry> wanted) {
    List<RpcMessage> taken = new ArrayList<>();
    for (Entry entry : List.copyOf(entries.values())) {
      if (wanted.test(entry)) {
        entries.remove(IdKey.of(entry.request.id()));
        memory.add(-entry.request.size());
        taken.add(entry.request);
      }
    }
    restartTimer();
    return taken;
  }

  private void restartTimer() {
    timer.cancel();
    if (!entries.isEmpty()) {
      timer.fireBy(entries.values().iterator().next().deadline);
    }
  }

  void close() {
    entries.clear();
    timer.cancel();
    memory.close();
  }
}
