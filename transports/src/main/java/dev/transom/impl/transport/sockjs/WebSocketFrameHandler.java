package dev.transom.impl.transport.sockjs;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketFrameDecoder;
import io.vertx.core.internal.ContextInternal;

/**
 * Reads a WebSocket's frames in the place of Vert.x, which hangs up on a frame that is too large,
 * so the peer never learns why, and does not tell how much of a frame it holds.
 */
@SuppressWarnings(
    "FutureReturnValueIgnored") // A failed write closes the channel, which we hear of.
final class WebSocketFrameHandler {
  private static final String DECODER = "frames";

  private final Channel channel;
  private final WebSocketTransport socket;
  private final StreamingFrameDecoder decoder;

  WebSocketFrameHandler(Channel channel, WebSocketTransport socket) {
    this.channel = channel;
    this.socket = socket;
    this.decoder = new StreamingFrameDecoder((int) socket.mostBytes(), socket::onRead);
  }

  void install() {
    channel.pipeline().replace(WebSocketFrameDecoder.class, DECODER, decoder);
    channel.pipeline().addAfter(DECODER, "checks", new Frames());
  }

  long undecoded() {
    return decoder.undecoded();
  }

  private final class Frames extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext next, Object decoded) {
      WebSocketFrame frame = (WebSocketFrame) decoded;

      if (frame instanceof CloseWebSocketFrame close) {
        socket.onPeerClose(close.statusCode());
        next.fireChannelRead(frame);
      } else if (frame instanceof PongWebSocketFrame) {
        frame.release();
      } else if (!(frame instanceof PingWebSocketFrame)) {
        ((ContextInternal) socket.context).dispatch(frame, this::take);
      } else if (channel.bytesBeforeWritable() > 2L * WebSocketTransport.WINDOW) {
        // Vert.x would queue an answer to each ping, whether or not the peer reads them.
        frame.release();
      } else {
        channel.writeAndFlush(new PongWebSocketFrame(frame.content()));
      }
    }

    /** Vert.x would first copy it to the heap. */
    private void take(WebSocketFrame data) {
      try {
        socket.onFragment(data.content().nioBuffer(), data.isFinalFragment());
      } finally {
        data.release();
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext next, Throwable cause) {
      if (cause instanceof CorruptedWebSocketFrameException corrupt) {
        WebSocketCloseStatus status = corrupt.closeStatus();
        socket.context.runOnContext(
            v -> {
              if (status.equals(WebSocketCloseStatus.MESSAGE_TOO_BIG)) {
                socket.closeTooBig();
              } else {
                socket.close(status.code(), status.reasonText());
              }
            });
      } else {
        next.fireExceptionCaught(cause);
      }
    }
  }
}
