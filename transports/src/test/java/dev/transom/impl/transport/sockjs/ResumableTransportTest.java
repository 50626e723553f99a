package dev.transom.impl.transport.sockjs;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import java.lang.reflect.Proxy;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ResumableTransportTest {
  private final Vertx vertx = Vertx.vertx();
  private final Queue<Handler<?>> pendingTasks = new ArrayDeque<>();

  @AfterEach
  void close() {
    vertx.close().await();
  }

  @Test
  void receivesAFrameSentRightAfterTheOpenedNoticeOnAnotherEventLoop() {
    RecordingListener connection = new RecordingListener();
    SockJsConnection socket = new XhrTransport(loop(), Limits.DEFAULTS, this, () -> {});
    socket.open(new RecordingListener());
    new ResumableTransport(loop(), Limits.DEFAULTS, "id", false, connection).attach(socket, 0);

    while (socket.unsent.isEmpty()) {
      pendingTasks.remove().handle(null);
    }
    socket.receive(JsonSlice.of("{\"n\":0,\"type\":\"ping\"}"));
    while (!pendingTasks.isEmpty()) {
      pendingTasks.remove().handle(null);
    }

    assertEquals(List.of("{\"n\":0,\"type\":\"ping\"}"), connection.frames);
  }

  /** An event loop whose steps the test takes, one by one. */
  private Context loop() {
    return (Context)
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {Context.class},
            (self, method, args) ->
                method.getName().equals("owner") ? vertx : pendingTasks.add((Handler<?>) args[0]));
  }

  private static final class RecordingListener implements FrameTransport.Listener {
    final List<String> frames = new ArrayList<>();

    @Override
    public void onFrame(JsonSlice frame) {
      frames.add(frame.toString());
    }

    @Override
    public void onDrain() {}

    @Override
    public void onClose(boolean lost) {}
  }
}
