package dev.transom.impl.endpoint.http;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.pipeline.BatchResponder;
import dev.transom.impl.pipeline.Responder;
import dev.transom.impl.transport.http.server.ResumableResponse;
import dev.transom.impl.transport.http.server.SessionResponses;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The responses of one HTTP session. It creates the responder for each POST, and picks the stream
 * for a message of the server that belongs to no call.
 */
final class SessionStreams {
  final SessionResponses responses;

  private final Limits limits;
  private final Runnable onWrite;

  /** A responder that writes to one response. */
  private interface StreamOwner {
    ResumableResponse stream();
  }

  /** Calls {@code onWrite} after each message, as that may have filled the write queue. */
  SessionStreams(SessionResponses responses, Limits limits, Runnable onWrite) {
    this.responses = responses;
    this.limits = limits;
    this.onWrite = onWrite;
  }

  /** Returns the responder for a POST with one message. */
  Responder single(McpHttpRequest post, RpcMessage message) {
    return new Single(post, message.isRequest());
  }

  /** Returns the responder for a POST with a batch. One with nothing to answer gets 202. */
  BatchResponder batch(McpHttpRequest post, List<DecodeResult> batch) {
    boolean expectsAnswers =
        batch.stream().anyMatch(one -> !(one instanceof RpcMessage message) || message.isRequest());
    return new Batch(
        responses.open(post.request(), post.acceptsJson(), post.acceptsEvents() && expectsAnswers));
  }

  /** Sends a message on the stream where the client will best understand it. */
  void sendUnrelated(RpcMessage message, List<Responder> calls) {
    ResumableResponse get = responses.getStream();
    boolean neverOfACall =
        message.method().endsWith("/list_changed") || message.is(RpcMessage.UPDATED);
    if (get.isConnected() && (neverOfACall || calls.size() != 1)) {
      send(get, message);
      return;
    }
    List<ResumableResponse> open =
        calls.stream()
            .filter(StreamOwner.class::isInstance)
            .map(call -> ((StreamOwner) call).stream())
            .filter(ResumableResponse::carriesEvents)
            .toList();
    // A stream with no connection may be about to be resumed.
    ResumableResponse otherwise =
        get.isConnected() || open.isEmpty() ? get : open.get(open.size() - 1);
    send(
        open.stream().filter(ResumableResponse::isConnected).findFirst().orElse(otherwise),
        message);
  }

  private void sendOfCall(ResumableResponse stream, RpcMessage notification) {
    if (stream.carriesEvents()) {
      send(stream, notification);
    }
  }

  private void send(ResumableResponse stream, RpcMessage message) {
    stream.send(message);
    onWrite.run();
  }

  private final class Single implements Responder, StreamOwner {
    private final McpHttpRequest post;
    private final boolean isRequest;

    /** Not opened until the call has been let through, since a refusal has a status of its own. */
    private @Nullable ResumableResponse stream;

    Single(McpHttpRequest post, boolean isRequest) {
      this.post = post;
      this.isRequest = isRequest;
    }

    @Override
    public ResumableResponse stream() {
      if (stream == null) {
        stream = responses.open(post.request(), post.acceptsJson(), post.acceptsEvents());
      }
      return stream;
    }

    @Override
    public void onWaiting(CallHandler.CallHandle call) {
      stream();
    }

    @Override
    public void onNotification(RpcMessage notification) {
      sendOfCall(stream(), notification);
    }

    @Override
    public void onResponse(RpcMessage response) {
      stream().answer(response);
      onWrite.run();
    }

    @Override
    public void onRefusal(RpcMessage refused, RpcException reason) {
      post.writeRefusal(refused, reason);
    }

    @Override
    public void onNoResponse() {
      if (isRequest) {
        stream().finish();
      } else {
        post.response().setStatusCode(202).end();
      }
    }
  }

  private final class Batch extends BatchResponder implements StreamOwner {
    private final ResumableResponse stream;

    Batch(ResumableResponse stream) {
      super(limits);
      this.stream = stream;
    }

    @Override
    public ResumableResponse stream() {
      return stream;
    }

    @Override
    public void onNotification(RpcMessage notification) {
      sendOfCall(stream, notification);
    }

    @Override
    protected void onComplete(List<RpcMessage> all) {
      stream.answer(all);
      onWrite.run();
    }
  }
}
