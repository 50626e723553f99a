package dev.transom.impl.transport.netty;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.LastHttpContent;
import io.vertx.core.http.HttpServerRequest;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Receives the request bodies of one connection, ahead of Vert.x.
 *
 * <p>Vert.x copies each chunk to the heap, and queues sixteen for a paused request, which no limit
 * counts. So a body that has a reader from its first byte goes straight to it, in chunks as large
 * as they arrive, and pausing it stops the channel. Any other body goes to Vert.x in small chunks.
 */
final class RequestBodyHandler extends ChannelInboundHandlerAdapter {
  static final int SMALL_CHUNK_BYTES = 8 * 1024;

  private final ChannelConfig config;

  /** The headers of the request that {@link #reader} reads. */
  private @Nullable Object bypassed;

  /** The headers of the latest request, until some of its body has come. */
  private @Nullable Object unread;

  private @Nullable Consumer<ByteBuffer> reader;
  private long bytesRead;
  private boolean paused;
  private boolean stopped;

  RequestBodyHandler(ChannelConfig config) {
    this.config = config;
  }

  /** Sends a request's body straight to {@code reader}, unless Vert.x already has some of it. */
  void bypassVertx(HttpServerRequest request, Consumer<ByteBuffer> reader) {
    if (unread == request.headers()) {
      this.reader = reader;
      this.bypassed = unread;
    }
  }

  boolean isBypassing(HttpServerRequest request) {
    return bypassed == request.headers();
  }

  /** Stops reading after the current read, until it is resumed or the body has ended. */
  void setPaused(boolean paused) {
    this.paused = paused;
    if (!paused && stopped) {
      stopped = false;
      config.setAutoRead(true);
    }
  }

  boolean isPaused() {
    return paused;
  }

  /** Applies a pause after each read, since Vert.x may have resumed the channel meanwhile. */
  private void stopIfPaused() {
    if (paused) {
      stopped = true;
      config.setAutoRead(false);
    }
  }

  private void endBody() {
    reader = null;
    bypassed = null;
    setPaused(false);
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext next) {
    stopIfPaused();
    next.fireChannelReadComplete();
  }

  long bytesRead() {
    return bytesRead;
  }

  @Override
  public void channelRead(ChannelHandlerContext next, Object decoded) {
    if (decoded instanceof HttpContent chunk && chunk.decoderResult().isSuccess()) {
      onChunk(next, chunk);
      return;
    }
    endBody();
    unread = decoded instanceof HttpRequest request ? request.headers() : null;
    next.fireChannelRead(decoded);
  }

  private void onChunk(ChannelHandlerContext next, HttpContent chunk) {
    ByteBuf bytes = chunk.content();
    bytesRead += bytes.readableBytes();
    unread = null;
    try {
      if (reader != null) {
        reader.accept(bytes.nioBuffer());
      } else {
        while (bytes.isReadable()) {
          int size = Math.min(bytes.readableBytes(), SMALL_CHUNK_BYTES);
          next.fireChannelRead(new DefaultHttpContent(bytes.readRetainedSlice(size)));
        }
      }
    } finally {
      chunk.release();
    }
    if (chunk instanceof LastHttpContent) {
      endBody();
      next.fireChannelRead(LastHttpContent.EMPTY_LAST_CONTENT);
    } else {
      stopIfPaused();
    }
  }
}
