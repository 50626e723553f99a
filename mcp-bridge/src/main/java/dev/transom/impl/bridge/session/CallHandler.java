package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Takes requests that each stand alone. It belongs to one event loop. */
public interface CallHandler {
  CallHandle call(Call inquiry);

  /** Returns the response to a request whose notifications nobody wants. */
  default Future<RpcMessage> request(RpcMessage request) {
    Promise<RpcMessage> response = Promise.promise();
    call(
        new Call(
            request,
            message -> {
              if (message.isResponse()) {
                response.complete(message);
              }
            }));
    return response.future();
  }

  /**
   * A request, and where what belongs to it goes.
   *
   * @param headers finds an HTTP header by its name, if the request came over HTTP
   * @param sink gets its notifications, and then exactly one response unless it is cancelled
   */
  record Call(
      RpcMessage request,
      @Nullable Function<String, @Nullable String> headers,
      Consumer<RpcMessage> sink) {
    public Call(RpcMessage request, Consumer<RpcMessage> sink) {
      this(request, null, sink);
    }

    public Call with(RpcMessage changed, Consumer<RpcMessage> to) {
      return new Call(changed, headers, to);
    }

    public CallHandle refuse(RpcException failure) {
      sink.accept(RpcMessage.error(request.id(), failure));
      return CallHandle.DONE;
    }
  }

  /** The caller's hold on a call. */
  interface CallHandle {
    CallHandle DONE = () -> {};

    /** Does nothing once the call has been answered. */
    void cancel();

    /** Stops or resumes what the call sends, where that holds up no other call. */
    default void setPaused(boolean paused) {}
  }
}
