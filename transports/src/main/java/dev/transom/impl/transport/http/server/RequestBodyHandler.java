package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.json.Utf8Sequence;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.LastHttpContent;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.internal.buffer.BufferInternal;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Where the bodies of one connection's requests come in, ahead of Vert.x.
 *
 * <p>Vert.x copies each chunk to the heap, and queues sixteen for a paused request, which nobody
 * counts. So a body that has a reader from its first byte goes straight there, in chunks as large
 * as they arrive. Vert.x gets all others in small ones.
 */
public final class RequestBodyHandler extends ChannelInboundHandlerAdapter {
  static final int SMALL_CHUNK = 8 * 1024;
  private static final String NAME = "inlet";

  /** The headers of the latest request, until some of its body has come. */
  private @Nullable Object unread;

  private @Nullable Consumer<ByteBuffer> reader;
  private long bytesRead;

  private RequestBodyHandler() {}

  /** Sets what a server needs whose every connection gets an inlet. */
  public static HttpServerOptions configure(HttpServerOptions options) {
    return options.setMaxChunkSize(Utf8Sequence.PIECE);
  }

  /** Takes a connection that has had no request yet. */
  public static RequestBodyHandler install(HttpConnection connection) {
    RequestBodyHandler inlet = new RequestBodyHandler();
    ChannelHandlerContext vertx = HttpBodies.handler(connection);
    vertx.pipeline().addBefore(vertx.name(), NAME, inlet);
    return inlet;
  }

  /**
   * Shows a paused request's body to {@code reader}, who must copy what it keeps. On the
   * connection's event loop.
   */
  static void read(HttpServerRequest request, Consumer<ByteBuffer> reader) {
    request.handler(chunk -> reader.accept(((BufferInternal) chunk).getByteBuf().nioBuffer()));
    if (HttpBodies.channel(request.connection()).pipeline().get(NAME)
            instanceof RequestBodyHandler inlet
        && inlet.unread == request.headers()) {
      inlet.reader = reader;
    }
  }

  /** Returns how much has come of all bodies. */
  public long bytesRead() {
    return bytesRead;
  }

  @Override
  public void channelRead(ChannelHandlerContext next, Object decoded) {
    if (decoded instanceof HttpContent chunk && chunk.decoderResult().isSuccess()) {
      take(next, chunk);
      return;
    }
    reader = null;
    unread = decoded instanceof HttpRequest request ? request.headers() : null;
    next.fireChannelRead(decoded);
  }

  private void take(ChannelHandlerContext next, HttpContent chunk) {
    ByteBuf bytes = chunk.content();
    bytesRead += bytes.readableBytes();
    unread = null;
    try {
      if (reader != null) {
        reader.accept(bytes.nioBuffer());
      } else {
        while (bytes.isReadable()) {
          int size = Math.min(bytes.readableBytes(), SMALL_CHUNK);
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
