package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;

/**
 * The frames for one server that arrive while its handshake waits for the store or for the server.
 * A client may send its first calls right behind its reply, and they must not overtake that.
 */
final class HeldFrames {
  private static final int FRAME_COST = 512;
  private static final long RETRY_MILLIS = 1000;

  private final Limits limits;
  private final BiConsumer<BusFrame, RpcException> refuse;
  private final MemoryReservation memory;
  private final List<BusFrame> frames = new ArrayList<>();
  private long bytes;

  HeldFrames(Context context, Limits limits, BiConsumer<BusFrame, RpcException> refuse) {
    this.limits = limits;
    this.refuse = refuse;
    this.memory =
        MemoryReservation.forRequests(
            context, limits, () -> refuseAll(MemoryReservation.limitExceeded()));
  }

  /** Holds a frame, or refuses it if there is no room. */
  void add(BusFrame frame) {
    if (bytes >= limits.queueBytes()) {
      refuse.accept(
          frame,
          RpcException.tooMany(
              "Too much was sent before the end of the handshake (gateway.limits.queueBytes). Try"
                  + " again later.",
              RETRY_MILLIS));
      return;
    }
    frames.add(frame);
    bytes += (long) frame.size() + FRAME_COST;
    memory.set(bytes);
  }

  /** Returns the frames in their order, and holds them no more. */
  List<BusFrame> take() {
    List<BusFrame> taken = List.copyOf(frames);
    frames.clear();
    bytes = 0;
    memory.set(0);
    return taken;
  }

  void refuseAll(RpcException reason) {
    take().forEach(frame -> refuse.accept(frame, reason));
  }
}
