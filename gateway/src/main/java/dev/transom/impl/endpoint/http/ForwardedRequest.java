package dev.transom.impl.endpoint.http;

import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.cluster.ClusterTunnel;
import dev.transom.impl.cluster.TunnelType;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.http.server.ResponseWriter;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A request on its way to another node's {@link ForwardedRequestReceiver}, and the response on its
 * way back: first its head, then its body in pieces.
 */
final class ForwardedRequest implements FrameTransport.Listener {
  private static final int BLANK_LINE = ('\n' << Byte.SIZE) | '\n';

  private final McpHttpRequest post;
  private final HttpServerResponse response;
  private final ClusterTunnel tunnel;
  private final WriteQueueMonitor writeQueue;
  private final ResponseWriter writer;
  private final @Nullable JsonSlice callId;
  private final Runnable onFinish;
  private boolean headWritten;
  private boolean betweenEvents = true;
  private boolean finished;

  /** On the request's event loop. Calls {@code onFinish} once. */
  ForwardedRequest(
      McpHttpRequest post,
      ClusterPeer to,
      JsonSlice body,
      @Nullable JsonSlice callId,
      Runnable onFinish) {
    HttpServerRequest request = post.request();
    JsonSlice head =
        JsonSlice.object()
            .put("method", request.method().name())
            .put("path", request.path() + ServersParameter.write(post.source().selection()))
            .put("headers", HeaderCodec.write(request.headers()))
            .put("address", post.caller().address())
            .put("origin", post.caller().origin())
            .build();
    this.post = post;
    this.response = request.response();
    this.callId = callId;
    this.onFinish = onFinish;
    this.tunnel = to.open(post.context(), TunnelType.REQUEST, head);
    this.writeQueue =
        new WriteQueueMonitor(
            post.context(), post.limits(), () -> tunnel.setPaused(false), this::abortConnection);
    this.writer = new ResponseWriter(post.context(), request, writeQueue);
    tunnel.send(body);
  }

  void start() {
    tunnel.open(this);
    // A program's server may tell of this on a worker thread.
    response.closeHandler(closed -> post.context().runOnContext(v -> abort()));
    if (response.closed()) {
      abort();
    }
  }

  @Override
  public void onFrame(JsonSlice frame) {
    if (headWritten) {
      write(frame);
      return;
    }
    headWritten = true;
    ShallowObject head = ShallowObject.of(frame);
    response.setStatusCode(Integer.parseInt(String.valueOf(head.get("status"))));
    HeaderCodec.read(head, response.headers());
    if (head.isTrue("streams")) {
      response.setChunked(true).writeHead();
    }
  }

  private void write(JsonSlice piece) {
    ByteBuffer bytes = piece.buffer();
    betweenEvents = bytes.remaining() > 1 && bytes.getShort(bytes.limit() - 2) == BLANK_LINE;
    writer.write(HttpBodies.concat(piece), false);
    if (writeQueue.isFull()) {
      tunnel.setPaused(true);
    }
  }

  @Override
  public void onDrain() {
    // The body was all that there is to send.
  }

  @Override
  public void onClose(boolean lost) {
    finish();

    if (!lost) {
      response.end();
    } else if (!headWritten) {
      post.writeError(callId, tunnel.closeReason());
    } else if (response.isChunked() && callId != null) {
      String cut = betweenEvents ? "" : "\n\n";
      JsonSlice error = RpcMessage.error(callId, tunnel.closeReason()).line();
      writer.write(Buffer.buffer(cut + "data: " + error + "\n\n"), true);
    } else {
      abortConnection();
    }
    writer.stopMonitorWhenWritten();
  }

  private void abortConnection() {
    writer.abort();
    abort();
  }

  private void abort() {
    tunnel.abort();
    writeQueue.stop();
    finish();
  }

  private void finish() {
    if (!finished) {
      finished = true;
      onFinish.run();
    }
  }
}
