package dev.transom.impl.transport.netty;

import io.netty.buffer.ByteBuf;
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
 * as they arrive. Any other body goes to Vert.x in small chunks.
 */
final class RequestBodyHandler extends ChannelInboundHandlerAdapter {
  static final int SMALL_CHUNK_BYTES = 8 * 1024;
  static final String NAME = "bodies";

  /** The headers of the latest request, until some of its body has come. */
  private @Nullable Object unread;

  private @Nullable Consumer<ByteBuffer> reader;
  private long bytesRead;

  /** Sends a request's body straight to {@code reader}, unless Vert.x already has some of it. */
  void bypassVertx(HttpServerRequest request, Consumer<ByteBuffer> reader) {
    if (unread == request.headers()) {
      this.reader = reader;
    }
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
    reader = null;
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
      reader = null;
      next.fireChannelRead(LastHttpContent.EMPTY_LAST_CONTENT);
    }
  }
}
