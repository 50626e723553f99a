package dev.transom.gateway.bus;

import dev.transom.gateway.audit.Traffic;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Consumer;

/** Tells {@link Traffic} how the calls of one channel end. */
final class OpenCalls {
  private final Deque<Open> open = new ArrayDeque<>(2);

  private record Open(JsonText id, Traffic.Call call) {}

  /** Returns {@code reply}, which then also ends the call. */
  Consumer<Message> add(Message request, Traffic.Call call, Consumer<Message> reply) {
    Open entry = new Open(request.id().copy(), call);
    open.add(entry);
    return response -> {
      open.remove(entry);
      reply.accept(response);
      call.answered(response);
    };
  }

  void cancel(JsonText id) {
    open.stream()
        .filter(entry -> IdKey.of(entry.id).equals(IdKey.of(id)))
        .findFirst()
        .ifPresent(
            entry -> {
              open.remove(entry);
              entry.call.cancelled();
            });
  }

  void cancelAll() {
    open.forEach(entry -> entry.call.cancelled());
    open.clear();
  }
}
