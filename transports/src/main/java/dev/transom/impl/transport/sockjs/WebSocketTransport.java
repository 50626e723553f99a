package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.vertx.core.Context;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.ServerWebSocket;
import java.nio.ByteBuffer;

/**
 * A WebSocket, raw or with SockJS's framing.
 *
 * <p>It uses Netty's channel for what Vert.x does not offer: text frames made from bytes, a pause
 * that stops TCP at once and not sixteen frames later, a reason for refusing a frame, and a close
 * that waits for nothing.
 */
@SuppressWarnings(
    "FutureReturnValueIgnored") // A failed write closes the channel, which we hear of.
final class WebSocketTransport extends SockJsConnection {
  static final int WINDOW = 4 * Utf8Sequence.PIECE;
  private static final JsonSlice OPEN_ARRAY = JsonSlice.of("a[\"");
  private static final JsonSlice CLOSE_ARRAY = JsonSlice.of("\"]");
  private static final JsonSlice NOTHING = JsonSlice.of("");

  private final ServerWebSocket webSocket;
  private final Channel channel;
  private final boolean framed;
  private final DeadlineTimer hangUp;
  private final WebSocketFrameHandler intake;
  private final ByteAccumulator fragments = new ByteAccumulator();
  private boolean inMessage;
  private boolean peerLeft;
  private boolean blocked;

  /** How much of the first of {@link #unsent} has been written. */
  private int begun;

  private int writing;

  WebSocketTransport(
      Context context,
      Limits limits,
      HttpConnection upgraded,
      ServerWebSocket webSocket,
      boolean framed) {
    super(context, limits);
    this.webSocket = webSocket;
    this.channel = HttpBodies.channel(upgraded);
    this.framed = framed;
    this.intake = new WebSocketFrameHandler(channel, this);
    this.hangUp = new DeadlineTimer(context.owner(), () -> HttpBodies.abort(channel));
  }

  void start() {

    webSocket.exceptionHandler(
        cause -> {
          ended(!peerLeft);
          HttpBodies.abort(channel);
        });
    intake.install();
    webSocket.closeHandler(
        v -> {
          hangUp.cancel();
          dropUnsent();
          ended(!peerLeft);
        });
    if (framed) {
      channel.writeAndFlush(new TextWebSocketFrame("o"));
    }
  }

  /** Takes a part of a message, on the socket's context. */
  void onFragment(ByteBuffer data, boolean last) {
    if (isClosed()) {
      return;
    } else if ((long) fragments.size() + data.remaining() > mostBytes()) {
      closeTooBig();
      return;
    }
    fragments.add(data);
    inMessage = !last;
    if (last && framed) {
      receiveFramed(JsonSlice.of(fragments.take()));
    } else if (last) {
      receive(JsonSlice.of(fragments.take()));
    }
  }

  /** Even a message that has no byte yet must be finished in time. */
  private long held() {
    return intake.undecoded() + fragments.size() + (inMessage ? WriteQueueMonitor.OVERHEAD : 0);
  }

  void onRead() {
    if (held() > 0) {
      // The check may close the socket, which belongs on its context.
      context.runOnContext(v -> arrived(held()));
    } else {
      arrived(0);
    }
  }

  /** A browser says 1000, 1001 or nothing when its page closes the socket or goes away. */
  void onPeerClose(int code) {
    peerLeft = code <= GOING_AWAY;
  }

  @Override
  void flush() {
    write(WINDOW);
  }

  private void write(int window) {
    boolean wrote = false;
    while (writing < window && !unsent.isEmpty()) {
      writePiece();
      wrote = true;
    }
    if (wrote) {
      channel.flush();
    }
  }

  private void writePiece() {
    Utf8Sequence message = unsent.element();
    boolean first = begun == 0;
    boolean last = message.size() - begun <= Utf8Sequence.PIECE;
    JsonSlice piece = message.slice(begun, last ? message.size() : begun + Utf8Sequence.PIECE);
    begun = last ? 0 : begun + piece.size();
    if (last) {
      unsent.remove();
    }
    int cost = piece.size() + (last ? WriteQueueMonitor.OVERHEAD : 0);
    writing += cost;
    ByteBuf payload = Unpooled.wrappedBuffer((framed ? frame(piece, first, last) : piece).buffer());
    channel
        .write(
            first
                ? new TextWebSocketFrame(last, 0, payload)
                : new ContinuationWebSocketFrame(last, 0, payload))
        .addListener(done -> context.runOnContext(v -> written(cost)));
  }

  /** SockJS sends a message as a string in an array. Each piece is escaped when its turn comes. */
  private static JsonSlice frame(JsonSlice piece, boolean first, boolean last) {
    return piece.escapedBetween(first ? OPEN_ARRAY : NOTHING, last ? CLOSE_ARRAY : NOTHING);
  }

  private void written(int cost) {
    writing -= cost;
    if (!isClosed()) {
      backlog.remove(cost);
      flush();
    }
  }

  @Override
  void sendHeartbeat() {
    if (writing == 0 && begun == 0) {
      channel.writeAndFlush(framed ? new TextWebSocketFrame("h") : new PingWebSocketFrame());
    }
  }

  @Override
  void setReading(boolean reading) {
    channel.config().setAutoRead(reading);
  }

  @Override
  void dropUnsent() {
    unsent.clear();
    blocked = begun > 0;
    begun = 0;
  }

  @Override
  void sayGoodbye(int code, String reason) {
    fragments.clear();
    if (code == TRY_LATER && writing > 0) {
      HttpBodies.abort(channel);
      return;
    }
    write(Integer.MAX_VALUE);
    // In the middle of a message, only a control frame may come.
    if (framed && !blocked) {
      channel.writeAndFlush(new TextWebSocketFrame(closeFrame(code, reason).toString()));
    }
    // Closing with unread input would reset the connection, and the peer could miss the reason.
    setReading(true);
    hangUp.fireWithin(CLOSING);
    webSocket.close((short) code, reason);
  }
}
