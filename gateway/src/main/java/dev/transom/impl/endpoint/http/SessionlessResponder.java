package dev.transom.impl.endpoint.http;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.pipeline.Responder;
import dev.transom.impl.transport.http.server.SessionlessResponse;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import org.jspecify.annotations.Nullable;

/** Writes the response to one sessionless HTTP request. Closing the response cancels the call. */
final class SessionlessResponder implements Responder, SessionlessResponse.Source {
  private final Context context;
  private final McpHttpRequest post;
  private final JsonSlice id;
  private @Nullable SessionlessResponse response;
  private CallHandler.CallHandle call = CallHandler.CallHandle.DONE;

  SessionlessResponder(Context context, McpHttpRequest post, JsonSlice id) {
    this.context = context;
    this.post = post;
    this.id = id.copy();
  }

  private SessionlessResponse response() {
    if (response == null) {
      response =
          new SessionlessResponse(
              context,
              post.request(),
              post.limits(),
              post.acceptsJson(),
              post.acceptsEvents(),
              this);
    }
    return response;
  }

  @Override
  public void onWaiting(CallHandler.CallHandle waiting) {
    call = waiting;
    response();
  }

  @Override
  public void onNotification(RpcMessage notification) {
    response().send(notification, id);
  }

  @Override
  public void onResponse(RpcMessage answer) {
    // An idle connection keeps its last responder, which must not keep the call's result.
    call = CallHandler.CallHandle.DONE;
    response().answer(answer, McpRevision.status(answer));
  }

  @Override
  public void onRefusal(RpcMessage refused, RpcException reason) {
    post.writeRefusal(refused, reason);
  }

  @Override
  public void setPaused(boolean paused) {
    call.setPaused(paused);
  }

  @Override
  public void cancel() {
    call.cancel();
  }
}
