package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Consumer;

/** Tells {@link CallRecorder} how the calls of one channel end. */
final class OpenCalls {
  private final Deque<Open> open = new ArrayDeque<>(2);

  private record Open(JsonSlice id, CallRecorder.Recording call) {}

  /** Returns {@code reply}, which then also ends the call. */
  Consumer<RpcMessage> add(
      RpcMessage request, CallRecorder.Recording call, Consumer<RpcMessage> reply) {
    Open entry = new Open(request.id().copy(), call);
    open.add(entry);
    return response -> {
      open.remove(entry);
      reply.accept(response);
      call.answered(response);
    };
  }

  void cancel(JsonSlice id) {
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
