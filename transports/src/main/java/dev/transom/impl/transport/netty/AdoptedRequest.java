package dev.transom.impl.transport.netty;

import io.netty.channel.Channel;
import io.netty.handler.codec.http.websocketx.extensions.WebSocketServerExtensionHandler;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.ServerWebSocket;
import io.vertx.core.internal.ContextInternal;
import io.vertx.core.net.HostAndPort;
import io.vertx.core.net.SocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * A request of a program's server, as the gateway's handlers expect one: nothing of its body has
 * come yet, its events come on the gateway's context, and it has a {@code Host} header.
 *
 * <p>The program's request stays paused, and is asked for one chunk at a time. So a pause holds at
 * once, whichever thread the program's server runs its handlers on. A body that an earlier handler
 * has read is played back in the same way.
 *
 * <p>The addresses are the connection's own. The program's router may believe forwarding headers
 * from anyone, and the gateway believes them only from {@code gateway.proxies}.
 */
final class AdoptedRequest extends RepathedRequest {
  /** Stands for the peer of a Unix domain socket, which has no address. */
  private static final SocketAddress NO_ADDRESS = SocketAddress.inetSocketAddress(0, "0.0.0.0");

  private static final int PLAYBACK_BYTES = 64 * 1024;

  private final ContextInternal context;
  private final MultiMap headers;
  private final @Nullable Buffer readBody;
  private @Nullable Handler<Buffer> onChunk;
  private @Nullable Handler<Void> onEnd;
  private @Nullable Handler<Throwable> onException;

  /** The chunk that came after a pause. */
  private @Nullable Buffer heldChunk;

  private State state = State.IDLE;
  private int playedBack;
  private boolean paused;

  private enum State {
    IDLE,
    FETCHING,
    /** The end has come, and waits for a resume. */
    ENDING,
    ENDED,
    /** Vert.x reads the request itself. */
    UPGRADING
  }

  AdoptedRequest(
      HttpServerRequest request, String path, ContextInternal context, @Nullable Buffer readBody) {
    super(request, path);
    this.context = context;
    this.readBody = readBody;
    this.headers = MultiMap.caseInsensitiveMultiMap().addAll(request.headers());
    HostAndPort authority = request.authority(true);
    if (!HttpChannel.isHttp1(request) && authority != null) {
      headers.set(
          HttpHeaders.HOST,
          authority.port() < 0 ? authority.host() : authority.host() + ":" + authority.port());
    }
    if (readBody != null) {
      headers.remove(HttpHeaders.EXPECT);
    } else {
      request.pause();
      request.handler(chunk -> context.emit(chunk, this::receive));
      request.endHandler(end -> context.emit(v -> receiveEnd()));
      request.exceptionHandler(cause -> context.emit(cause, this::receiveException));
    }
  }

  private void receive(Buffer chunk) {
    state = State.IDLE;
    heldChunk = chunk;
    advance();
  }

  private void receiveEnd() {
    state = State.ENDING;
    advance();
  }

  private void receiveException(Throwable cause) {
    if (onException != null) {
      onException.handle(cause);
    }
  }

  /** Delivers what has come, and asks for the next event. */
  private void advance() {
    Buffer chunk = heldChunk;
    if (!paused && chunk != null) {
      heldChunk = null;
      if (onChunk != null) {
        onChunk.handle(chunk);
      }
    }
    if (paused) {
      return;
    } else if (state == State.ENDING) {
      state = State.ENDED;
      if (onEnd != null) {
        onEnd.handle(null);
      }
    } else if (state == State.IDLE) {
      state = State.FETCHING;
      fetchNext();
    }
  }

  private void fetchNext() {
    if (readBody == null) {
      delegate.fetch(1);
    } else if (playedBack == readBody.length()) {
      context.runOnContext(v -> receiveEnd());
    } else {
      int from = playedBack;
      playedBack += Math.min(PLAYBACK_BYTES, readBody.length() - from);
      Buffer chunk = readBody.slice(from, playedBack);
      context.runOnContext(v -> receive(chunk));
    }
  }

  @Override
  public HttpServerRequest pause() {
    paused = true;
    return this;
  }

  /** Delivers nothing before a later turn, as with Vert.x's own requests. */
  @Override
  public HttpServerRequest resume() {
    paused = false;
    context.runOnContext(v -> advance());
    return this;
  }

  @Override
  public HttpServerRequest fetch(long amount) {
    throw new UnsupportedOperationException("Use pause and resume.");
  }

  boolean isPaused() {
    return paused;
  }

  @Override
  public HttpServerRequest handler(@Nullable Handler<Buffer> handler) {
    onChunk = handler;
    return this;
  }

  @Override
  public HttpServerRequest endHandler(@Nullable Handler<Void> handler) {
    onEnd = handler;
    return this;
  }

  @Override
  public HttpServerRequest exceptionHandler(@Nullable Handler<Throwable> handler) {
    onException = handler;
    return this;
  }

  @Override
  public Future<Buffer> body() {
    Promise<Buffer> whole = context.promise();
    Buffer body = Buffer.buffer();
    handler(body::appendBuffer).exceptionHandler(whole::tryFail);
    endHandler(end -> whole.tryComplete(body));
    return whole.future();
  }

  @Override
  public boolean isEnded() {
    return state == State.ENDED;
  }

  /**
   * Upgrades with no compression, whatever the server's options say: a compressed frame has no size
   * that could be checked. The channel is not read until the caller has had the socket.
   */
  @Override
  public Future<ServerWebSocket> toWebSocket() {
    state = State.UPGRADING;
    Channel channel = HttpChannel.channelOf(connection());
    if (channel.pipeline().get(WebSocketServerExtensionHandler.class) != null) {
      channel.pipeline().remove(WebSocketServerExtensionHandler.class);
    }
    Promise<ServerWebSocket> upgraded = context.promise();
    channel.config().setAutoRead(false);
    delegate
        .context()
        .runOnContext(
            v ->
                Future.succeededFuture()
                    .compose(start -> delegate.toWebSocket())
                    .onComplete(
                        outcome ->
                            context.emit(
                                w -> {
                                  channel.config().setAutoRead(true);
                                  upgraded.handle(outcome);
                                })));
    return upgraded.future();
  }

  @Override
  public ContextInternal context() {
    return context;
  }

  @Override
  public MultiMap headers() {
    return headers;
  }

  @Override
  public SocketAddress remoteAddress() {
    SocketAddress peer = connection().remoteAddress();
    return peer == null || peer.hostAddress() == null ? NO_ADDRESS : peer;
  }

  /** Keeps the gateway's routes out of the program's metrics, which have the mount's route. */
  @Override
  public HttpServerRequest routed(String route) {
    return this;
  }
}
