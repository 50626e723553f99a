package dev.transom.transports.sockjs;

import dev.transom.transports.http.Transfers;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Limits;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import io.netty.handler.codec.http.websocketx.WebSocketFrameDecoder;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.ServerWebSocket;
import io.vertx.core.http.WebSocketFrame;
import java.nio.ByteBuffer;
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
  private static final int WINDOW = 4 * Transfers.PIECE;
  private static final byte[] OPEN_ARRAY = {'a', '['};
  private static final byte[] CLOSE_ARRAY = {']'};

  private final ServerWebSocket webSocket;
  private final Channel channel;
  private final boolean framed;
  private final Alarm hangUp;
  private @Nullable Buffer arriving;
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
    this.hangUp = new Alarm(context.owner(), () -> Transfers.cutOff(channel));
  }

  void start() {
    webSocket.frameHandler(this::read);
    webSocket.exceptionHandler(
        cause -> {
          ended();
          Transfers.cutOff(channel);
        });
    replaceDecoder();
    webSocket.closeHandler(
        v -> {
          hangUp.cancel();
          unsent.clear();
          ended();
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
    if (data.length() + (arriving == null ? 0L : arriving.length()) > mostBytes()) {
      arriving = null;
      closeTooBig();
    } else if (!frame.isFinal()) {
      arriving = (arriving == null ? Buffer.buffer() : arriving).appendBuffer(data);
    } else {
      JsonText payload =
          JsonText.of((arriving == null ? data : arriving.appendBuffer(data)).getBytes());
      arriving = null;
      if (framed) {
        receiveFramed(payload);
      } else {
        receive(payload);
      }
    }
  }

  /** Vert.x's decoder hangs up on a frame that is too large, and the peer never learns why. */
  private void replaceDecoder() {
    WebSocketDecoderConfig config =
        WebSocketDecoderConfig.newBuilder()
            .maxFramePayloadLength((int) mostBytes())
            .closeOnProtocolViolation(false)
            .build();
    ChannelInboundHandlerAdapter violations =
        new ChannelInboundHandlerAdapter() {
          /** Vert.x would queue an answer to each ping, whether or not the peer reads them. */
          @Override
          public void channelRead(ChannelHandlerContext next, Object frame) {
            if (!(frame instanceof PingWebSocketFrame ping)) {
              next.fireChannelRead(frame);
            } else if (channel.bytesBeforeWritable() > 2L * WINDOW) {
              ping.release();
            } else {
              channel.writeAndFlush(new PongWebSocketFrame(ping.content()));
            }
          }

          @Override
          public void exceptionCaught(ChannelHandlerContext next, Throwable cause) {
            if (cause instanceof CorruptedWebSocketFrameException corrupt) {
              context.runOnContext(v -> closeFor(corrupt.closeStatus()));
            } else {
              next.fireExceptionCaught(cause);
            }
          }
        };
    channel
        .pipeline()
        .replace(WebSocketFrameDecoder.class, "frames", new WebSocket13FrameDecoder(config));
    channel.pipeline().addAfter("frames", "violations", violations);
  }

  private void closeFor(WebSocketCloseStatus violation) {
    if (violation.equals(WebSocketCloseStatus.MESSAGE_TOO_BIG)) {
      closeTooBig();
    } else {
      close(violation.code(), violation.reasonText());
    }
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
  void sayGoodbye(int code, String reason) {
    write(Integer.MAX_VALUE);
    if (framed) {
      channel.writeAndFlush(new TextWebSocketFrame(closeFrame(code, reason).toString()));
    }
    // Closing with unread input would reset the connection, and the peer could miss the reason.
    setReading(true);
    hangUp.ringWithin(CLOSING);
    webSocket.close((short) code, reason);
  }
}
