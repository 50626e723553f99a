package dev.transom.gateway.http;

import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.cluster.Service;
import dev.transom.gateway.cluster.Tunnel;
import dev.transom.transports.bus.Wire;
import dev.transom.transports.http.Outlet;
import dev.transom.transports.http.Transfers;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Message;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A request on its way to another node's {@link BackDoor}, and the response on its way back: first
 * its head, then its body in pieces.
 */
final class Forward implements Wire.Listener {
  private static final int BLANK_LINE = ('\n' << Byte.SIZE) | '\n';

  private final Post post;
  private final HttpServerResponse response;
  private final Tunnel tunnel;
  private final Backlog backlog;
  private final Outlet outlet;
  private final @Nullable JsonText callId;
  private final Runnable onOver;
  private boolean begun;
  private boolean betweenEvents = true;
  private boolean over;

  /** On the request's event loop. Calls {@code onOver} once. */
  Forward(Post post, Peer to, JsonText body, @Nullable JsonText callId, Runnable onOver) {
    HttpServerRequest request = post.request();
    JsonText head =
        JsonText.object()
            .put("method", request.method().name())
            .put("path", request.path())
            .put("headers", Heads.write(request.headers()))
            .put("address", post.caller().address())
            .put("origin", post.caller().origin())
            .build();
    this.post = post;
    this.response = request.response();
    this.callId = callId;
    this.onOver = onOver;
    this.tunnel = to.open(post.context(), Service.REQUEST, head);
    this.backlog =
        new Backlog(
            post.context(), post.services().limits(), () -> tunnel.setPaused(false), this::cutOff);
    this.outlet = new Outlet(post.context(), request, backlog);
    tunnel.send(body);
  }

  void start() {
    tunnel.open(this);
    response.closeHandler(closed -> giveUp());
    if (response.closed()) {
      giveUp();
    }
  }

  @Override
  public void onFrame(JsonText frame) {
    if (begun) {
      write(frame);
      return;
    }
    begun = true;
    Members head = Members.of(frame);
    response.setStatusCode(Integer.parseInt(String.valueOf(head.get("status"))));
    Heads.read(head, response.headers());
    if (head.isTrue("streams")) {
      response.setChunked(true).writeHead();
    }
  }

  private void write(JsonText piece) {
    ByteBuffer bytes = piece.buffer();
    betweenEvents = bytes.remaining() > 1 && bytes.getShort(bytes.limit() - 2) == BLANK_LINE;
    outlet.write(Transfers.concat(piece), false);
    if (backlog.isFull()) {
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
    } else if (!begun) {
      post.answer(callId, tunnel.ending());
    } else if (response.isChunked() && callId != null) {
      String cut = betweenEvents ? "" : "\n\n";
      JsonText error = Message.error(callId, tunnel.ending()).line();
      outlet.write(Buffer.buffer(cut + "data: " + error + "\n\n"), true);
    } else {
      cutOff();
    }
    outlet.stopBacklogWhenTaken();
  }

  private void cutOff() {
    outlet.cutOff();
    giveUp();
  }

  private void giveUp() {
    tunnel.abort();
    backlog.stop();
    finish();
  }

  private void finish() {
    if (!over) {
      over = true;
      onOver.run();
    }
  }
}
