package dev.transom.transports.sockjs;

import dev.transom.transports.http.Transfers;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Limits;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.ServerWebSocket;
import io.vertx.core.http.WebSocketFrame;
import io.vertx.core.internal.buffer.BufferInternal;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A WebSocket, raw or with SockJS's framing.
 *
 * <p>It uses Netty's channel for what Vert.x does not offer: text frames made from bytes, a pause
 * that stops TCP at once and not sixteen frames later, a reason for refusing a frame, and a close
 * that waits for nothing.
 */
@SuppressWarnings(
    "FutureReturnValueIgnored") // A failed write closes the channel, which we hear of.
final class WebSocketSocket extends Socket {
  static final int WINDOW = 4 * Transfers.PIECE;
  private static final byte[] OPEN_ARRAY = {'a', '['};
  private static final byte[] CLOSE_ARRAY = {']'};

  private final ServerWebSocket webSocket;
  private final Channel channel;
  private final boolean framed;
  private final Alarm hangUp;
  private final Intake intake;
  private final List<Buffer> fragments = new ArrayList<>(0);
  private long fragmentBytes;
  private boolean peerLeft;
  private boolean blocked;
  private @Nullable ByteBuf leaving;
  private int writing;

  WebSocketSocket(
      Context context,
      Limits limits,
      HttpConnection upgraded,
      ServerWebSocket webSocket,
      boolean framed) {
    super(context, limits);
    this.webSocket = webSocket;
    this.channel = Transfers.channel(upgraded);
    this.framed = framed;
    this.intake = new Intake(channel, this);
    this.hangUp = new Alarm(context.owner(), () -> Transfers.cutOff(channel));
  }

  void start() {
    webSocket.frameHandler(this::read);
    webSocket.exceptionHandler(
        cause -> {
          ended(!peerLeft);
          Transfers.cutOff(channel);
        });
    intake.install((int) mostBytes());
    webSocket.closeHandler(
        v -> {
          hangUp.cancel();
          unsent.clear();
          ended(!peerLeft);
        });
    if (framed) {
      channel.writeAndFlush(new TextWebSocketFrame("o"));
    }
  }

  private void read(WebSocketFrame frame) {
    if (isClosed() || !(frame.isText() || frame.isBinary() || frame.isContinuation())) {
      return;
    }
    Buffer data = frame.binaryData();
    fragments.add(data);
    // Tiny fragments must not pile up for nothing.
    fragmentBytes += frame.isFinal() ? data.length() : Math.max(data.length(), Backlog.OVERHEAD);
    if (fragmentBytes > mostBytes()) {
      closeTooBig();
    } else if (frame.isFinal() && framed) {
      receiveFramed(join());
    } else if (frame.isFinal()) {
      receive(join());
    }
  }

  private JsonText join() {
    JsonText whole = fragments.size() == 1 ? view(fragments.get(0)) : Transfers.join(fragments);
    fragments.clear();
    fragmentBytes = 0;
    return whole;
  }

  /** Vert.x has copied the frame to the heap for us alone. */
  private static JsonText view(Buffer frame) {
    ByteBuf bytes = ((BufferInternal) frame).getByteBuf();
    if (!bytes.hasArray()) {
      return JsonText.of(frame.getBytes());
    }
    int from = bytes.arrayOffset() + bytes.readerIndex();
    return JsonText.of(bytes.array(), from, from + bytes.readableBytes());
  }

  void onRead(long undecoded) {
    if (undecoded + fragmentBytes > 0) {
      // The check may close the socket, which belongs on its context.
      context.runOnContext(v -> arrived(intake.undecoded() + fragmentBytes));
    } else {
      arrived(0);
    }
  }

  /** A browser says 1000, 1001 or nothing when its page closes the socket or goes away. */
  void onPeerClose(int code) {
    peerLeft = code <= GOING_AWAY;
  }

  @Override
  JsonText encode(JsonText frame) {
    return framed ? frame.quoted() : frame;
  }

  @Override
  void flush() {
    write(WINDOW);
  }

  private void write(int window) {
    boolean wrote = false;
    while (writing < window && (leaving != null || !unsent.isEmpty())) {
      writePiece();
      wrote = true;
    }
    if (wrote) {
      channel.flush();
    }
  }

  private void writePiece() {
    boolean first = leaving == null;
    ByteBuf rest = leaving == null ? payload(unsent.remove()) : leaving;
    ByteBuf piece = rest.readRetainedSlice(Math.min(Transfers.PIECE, rest.readableBytes()));
    boolean last = !rest.isReadable();
    leaving = last ? null : rest;
    int framing = framed ? OPEN_ARRAY.length + CLOSE_ARRAY.length : 0;
    int cost = piece.readableBytes() + (last ? Backlog.OVERHEAD - framing : 0);
    writing += cost;
    channel
        .write(
            first
                ? new TextWebSocketFrame(last, 0, piece)
                : new ContinuationWebSocketFrame(last, 0, piece))
        .addListener(done -> context.runOnContext(v -> written(cost)));
    if (last) {
      rest.release();
    }
  }

  private ByteBuf payload(JsonText encoded) {
    return framed
        ? Unpooled.wrappedBuffer(
            ByteBuffer.wrap(OPEN_ARRAY), encoded.buffer(), ByteBuffer.wrap(CLOSE_ARRAY))
        : Unpooled.wrappedBuffer(encoded.buffer());
  }

  private void written(int cost) {
    writing -= cost;
    if (!isClosed()) {
      backlog.taken(cost);
      flush();
    }
  }

  @Override
  void sendHeartbeat() {
    if (writing == 0 && leaving == null) {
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
    blocked = leaving != null;
    if (leaving != null) {
      leaving.release();
      leaving = null;
    }
  }

  @Override
  void sayGoodbye(int code, String reason) {
    fragments.clear();
    if (code == TRY_LATER && writing > 0) {
      Transfers.cutOff(channel);
      return;
    }
    write(Integer.MAX_VALUE);
    // In the middle of a message, only a control frame may come.
    if (framed && !blocked) {
      channel.writeAndFlush(new TextWebSocketFrame(closeFrame(code, reason).toString()));
    }
    // Closing with unread input would reset the connection, and the peer could miss the reason.
    setReading(true);
    hangUp.ringWithin(CLOSING);
    webSocket.close((short) code, reason);
  }
}
