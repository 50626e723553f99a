package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Takes a client's requests, one call at a time. It belongs to one event loop. */
public interface CallHandler {
  /** Starts a call. Its response may reach the sink before this returns. */
  CallHandle call(Call call);

  /** Makes a call and drops its notifications. A failure is an error response. */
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
   * A request, and where its messages go.
   *
   * @param headers finds an HTTP header by its name, for a sessionless request over HTTP
   * @param sink gets the call's notifications, and then exactly one response unless it is cancelled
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

    public CallHandle answer(JsonSlice result) {
      sink.accept(request.response(result));
      return CallHandle.DONE;
    }

    public CallHandle refuse(RpcException failure) {
      sink.accept(request.errorResponse(failure));
      return CallHandle.DONE;
    }
  }

  /** Lets the caller cancel or pause a call. It does nothing once the call has been answered. */
  interface CallHandle {
    CallHandle DONE = () -> {};

    void cancel();

    /** Cancels with the client's own notification, which is relayed where the protocol has one. */
    default void cancel(RpcMessage notification) {
      cancel();
    }

    /** Stops or resumes what the call sends, where that holds up no other call. */
    default void setPaused(boolean paused) {}
  }
}
