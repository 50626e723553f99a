package dev.transom.impl.transport.netty;

import dev.transom.impl.transport.json.Utf8Sequence;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http2.Http2Error;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.impl.HttpServerConnection;
import io.vertx.core.internal.buffer.BufferInternal;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The Netty channel under an HTTP connection, for what Vert.x does not offer. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing can be done if a close fails.
public final class HttpChannel {
  private final Channel channel;
  private final RequestBodyHandler bodies;

  /** Installs a {@link RequestBodyHandler} on a connection that has had no request yet. */
  public HttpChannel(HttpConnection connection) {
    ChannelHandlerContext vertx = vertxHandler(connection);
    channel = vertx.channel();
    bodies = new RequestBodyHandler(channel.config());
    vertx.pipeline().addBefore(vertx.name(), "bodies", bodies);
    vertx.pipeline().addBefore(vertx.name(), "errors", ErrorLogHandler.INSTANCE);
  }

  /** Sets the options of a server that creates an instance for each connection. */
  public static HttpServerOptions configure(HttpServerOptions options) {
    return options.setMaxChunkSize(Utf8Sequence.PIECE_BYTES);
  }

  public boolean isActive() {
    return channel.isActive();
  }

  public boolean isWritable() {
    return channel.isWritable();
  }

  /** Tells whether the gateway has stopped reading a body. */
  public boolean isPaused() {
    return bodies.isPaused();
  }

  /** Returns how many bytes of request bodies have arrived. */
  public long bodyBytesRead() {
    return bodies.bytesRead();
  }

  /**
   * Passes a request's body to {@code reader}, which must copy what it keeps. Call it on the
   * connection's event loop.
   */
  public static void readBody(HttpServerRequest request, Consumer<ByteBuffer> reader) {
    request.handler(chunk -> reader.accept(((BufferInternal) chunk).getByteBuf().nioBuffer()));
    RequestBodyHandler bodies = bodiesOf(request);
    if (bodies != null) {
      bodies.bypassVertx(request, reader);
    }
  }

  /** Stops or resumes reading a body that {@link #readBody} has taken, on its event loop. */
  public static void setReading(HttpServerRequest request, boolean reading) {
    RequestBodyHandler bodies = bodiesOf(request);
    if (bodies != null && bodies.isBypassing(request)) {
      bodies.setPaused(!reading);
    } else if (reading) {
      request.resume();
    } else {
      request.pause();
    }
  }

  private static @Nullable RequestBodyHandler bodiesOf(HttpServerRequest request) {
    return channelOf(request.connection()).pipeline().get(RequestBodyHandler.class);
  }

  /** Returns a buffer over the parts, without copying them. */
  public static Buffer wrap(ByteBuffer... parts) {
    return BufferInternal.buffer(Unpooled.wrappedBuffer(parts));
  }

  /** Returns an action that closes the listening socket, and leaves its connections open. */
  public static Supplier<Future<Void>> serverSocketCloser(HttpConnection accepted) {
    Channel listening = channelOf(accepted).parent();
    return () -> {
      Promise<Void> closed = Promise.promise();
      listening.close().addListener(done -> closed.complete());
      return closed.future();
    };
  }

  /** Tells whether the reader of a request from {@link RequestViews#adopt} has paused it. */
  public static boolean isPaused(HttpServerRequest adopted) {
    return ((AdoptedRequest) adopted).isPaused();
  }

  public static boolean isHttp1(HttpServerRequest request) {
    return request.version() == HttpVersion.HTTP_1_1 || request.version() == HttpVersion.HTTP_1_0;
  }

  /** Ends a request at once: with its connection, unless that carries other streams too. */
  public static void abort(HttpServerRequest request) {
    if (isHttp1(request)) {
      abort(request.connection());
    } else {
      request.response().reset(Http2Error.CANCEL.code());
    }
  }

  /** Closes a connection at once. Vert.x would first wait for the peer to read what is queued. */
  public static void abort(HttpConnection connection) {
    Channel channel = channelOf(connection);
    channel
        .eventLoop()
        .execute(
            () -> {
              if (channel.isOpen()) {
                channel.pipeline().firstContext().close();
              }
            });
  }

  static Channel channelOf(HttpConnection connection) {
    return vertxHandler(connection).channel();
  }

  private static ChannelHandlerContext vertxHandler(HttpConnection connection) {
    return ((HttpServerConnection) connection).channelHandlerContext();
  }
}
