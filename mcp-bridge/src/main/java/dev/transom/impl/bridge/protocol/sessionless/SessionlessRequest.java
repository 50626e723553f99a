package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.function.Consumer;

/** One sessionless request, from when it is accepted to its one answer or its cancellation. */
final class SessionlessRequest implements CallHandler.CallHandle {
  final RpcMessage request;
  final RequestMeta envelope;
  private final Consumer<RpcMessage> out;
  private final Consumer<SessionlessRequest> onOver;

  /** The request is kept until its answer, since it may have to be sent again. */
  private final MemoryReservation kept;

  private CallHandler.CallHandle work = CallHandler.CallHandle.DONE;
  private boolean over;

  SessionlessRequest(
      SessionPool pool, CallHandler.Call inquiry, Consumer<SessionlessRequest> onOver) {
    this.request = inquiry.request();
    this.envelope = RequestMeta.of(request);
    this.out = inquiry.sink();
    this.onOver = onOver;
    this.kept = new MemoryReservation(pool.context, pool.limits, this::shed);
    kept.set(request.size());
  }

  /** Names what a cancellation stops. */
  void attach(CallHandler.CallHandle job) {
    work = job;
  }

  boolean isOver() {
    return over;
  }

  /** Passes a notification on. Progress gets the caller's token, if the caller asked for it. */
  void tell(RpcMessage notification) {
    JsonSlice token = request.progressToken();
    if (over) {
      return;
    } else if (!notification.is(RpcMessage.PROGRESS)) {
      out.accept(notification);
    } else if (token != null) {
      out.accept(notification.with(notification.progressToken(), token));
    }
  }

  void answer(RpcMessage response) {
    if (!over) {
      over = true;
      kept.close();
      out.accept(response.withId(request.id()));
      onOver.accept(this);
    }
  }

  void fail(RpcException failure) {
    answer(RpcMessage.error(request.id(), failure));
  }

  private void shed() {
    if (!over) {
      fail(MemoryReservation.limitExceeded());
      work.cancel();
    }
  }

  @Override
  public void cancel() {
    if (!over) {
      over = true;
      kept.close();
      work.cancel();
      onOver.accept(this);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (!over) {
      work.setPaused(paused);
    }
  }
}
