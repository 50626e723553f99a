package dev.transom.impl.transport.netty;

import dev.transom.impl.transport.json.Utf8Sequence;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketFrameDecoder;
import io.vertx.core.Context;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.internal.ContextInternal;
import java.nio.ByteBuffer;
import java.util.function.LongSupplier;

/**
 * Reads and writes a WebSocket's frames on Netty's channel, in place of Vert.x.
 *
 * <p>Vert.x cannot make a text frame from bytes, pauses TCP only sixteen frames late, does not tell
 * how much of a frame it holds, and hangs up on a frame that is too large without saying why.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel, which is seen.
public final class WebSocketChannel {
  /** The most that a caller should have written and not yet seen complete. */
  public static final int WRITE_WINDOW = 4 * Utf8Sequence.PIECE_BYTES;

  private static final String DECODER = "frames";

  /** Receives what the peer sends. */
  public interface Listener {
    /** Takes a part of a message, on the context. It must copy what it keeps. */
    void onFragment(ByteBuffer data, boolean last);

    /** Called on the context after each read from the network. */
    void onRead();

    /** Called on the event loop with the status of the peer's close frame. */
    void onPeerClose(int code);

    /** Called on the context with the status to close with, after a frame that is not allowed. */
    void onInvalidFrame(int code, String reason);
  }

  private final ContextInternal context;
  private final Channel channel;
  private final Listener listener;
  private final StreamingFrameDecoder decoder;

  public WebSocketChannel(
      Context context, HttpConnection upgraded, LongSupplier maxFrameBytes, Listener listener) {
    this.context = (ContextInternal) context;
    this.channel = HttpChannel.channelOf(upgraded);
    this.listener = listener;
    this.decoder =
        new StreamingFrameDecoder(
            maxFrameBytes, () -> this.context.dispatch(listener, Listener::onRead));
  }

  /** Takes over reading from Vert.x. */
  public void install() {
    channel.pipeline().replace(WebSocketFrameDecoder.class, DECODER, decoder);
    channel.pipeline().addAfter(DECODER, "checks", new FrameHandler());
  }

  /** Returns how many bytes of an unfinished frame are held, and at least 1 if one has begun. */
  public long undecoded() {
    return decoder.undecoded();
  }

  /** Returns how many bytes of a large frame have yet to come. */
  public long remaining() {
    return decoder.remaining();
  }

  public void setReading(boolean reading) {
    channel.config().setAutoRead(reading);
  }

  /**
   * Queues a copy of a fragment of a text message until {@link #flush}. Once it is written or has
   * failed, {@code onWritten} runs on the context.
   */
  public void write(ByteBuffer data, boolean first, boolean last, Runnable onWritten) {
    ByteBuf payload = channel.alloc().ioBuffer(data.remaining()).writeBytes(data);
    WebSocketFrame frame =
        first
            ? new TextWebSocketFrame(last, 0, payload)
            : new ContinuationWebSocketFrame(last, 0, payload);
    channel.write(frame).addListener(done -> context.runOnContext(v -> onWritten.run()));
  }

  public void flush() {
    channel.flush();
  }

  public void sendText(String message) {
    channel.writeAndFlush(new TextWebSocketFrame(message));
  }

  public void sendPing() {
    channel.writeAndFlush(new PingWebSocketFrame());
  }

  private final class FrameHandler extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext next, Object decoded) {
      WebSocketFrame frame = (WebSocketFrame) decoded;
      if (frame instanceof CloseWebSocketFrame close) {
        listener.onPeerClose(close.statusCode());
        next.fireChannelRead(frame);
      } else if (frame instanceof PongWebSocketFrame) {
        frame.release();
      } else if (!(frame instanceof PingWebSocketFrame)) {
        context.dispatch(frame, this::deliver);
      } else if (channel.bytesBeforeWritable() > 2L * WRITE_WINDOW) {
        // Vert.x would queue an answer to each ping, whether or not the peer reads them.
        frame.release();
      } else {
        channel.writeAndFlush(new PongWebSocketFrame(frame.content()));
      }
    }

    /** Hands over a view of Netty's buffer, which Vert.x would first copy to the heap. */
    private void deliver(WebSocketFrame data) {
      try {
        listener.onFragment(data.content().nioBuffer(), data.isFinalFragment());
      } finally {
        data.release();
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext next, Throwable cause) {
      if (cause instanceof CorruptedWebSocketFrameException corrupt) {
        WebSocketCloseStatus status = corrupt.closeStatus();
        context.runOnContext(v -> listener.onInvalidFrame(status.code(), status.reasonText()));
      } else {
        next.fireExceptionCaught(cause);
      }
    }
  }
}
