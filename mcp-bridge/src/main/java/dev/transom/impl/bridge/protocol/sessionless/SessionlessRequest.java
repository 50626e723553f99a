package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.CallHandler.Call;
import dev.transom.impl.bridge.session.CallHandler.CallHandle;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.function.Consumer;

/** One sessionless request, from when it is accepted to its one answer or its cancellation. */
final class SessionlessRequest implements CallHandle {
  final RpcMessage request;
  final RequestMeta meta;
  private final Consumer<RpcMessage> sink;
  private final Consumer<SessionlessRequest> onDone;

  private CallHandle handle = CallHandle.DONE;
  private boolean over;

  SessionlessRequest(Call call, Consumer<SessionlessRequest> onDone) {
    this.request = call.request();
    this.meta = RequestMeta.of(request);
    this.sink = call.sink();
    this.onDone = onDone;
  }

  /** Sets the call that a cancellation stops. */
  void attach(CallHandle started) {
    handle = started;
  }

  boolean isDone() {
    return over;
  }

  /** Passes a notification on. Progress gets the caller's token, if the caller asked for it. */
  void sendNotification(RpcMessage notification) {
    JsonSlice token = request.progressToken();
    if (!over && !notification.is(RpcMessage.PROGRESS)) {
      sink.accept(notification);
    } else if (!over && token != null) {
      sink.accept(notification.with(notification.progressToken(), token));
    }
  }

  void answer(RpcMessage response) {
    if (!over) {
      over = true;

      sink.accept(response.withId(request.id()));
      onDone.accept(this);
    }
  }

  void fail(RpcException failure) {
    answer(request.errorResponse(failure));
  }

  @Override
  public void cancel() {
    if (!over) {
      over = true;

      handle.cancel();
      onDone.accept(this);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (!over) {
      handle.setPaused(paused);
    }
  }
}
