package dev.transom.transports.http;

import dev.transom.transports.json.JsonText;
import io.netty.channel.Channel;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.impl.HttpServerConnection;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Moves the bodies of a server's requests and responses, for an owner on any event loop. */
public final class Transfers {
  /** The most that is written at once, so that progress within a large message is seen. */
  public static final int PIECE = 64 * 1024;

  private Transfers() {}

  /**
   * Reads a paused request, and gives null for a body of more than {@code most} bytes. It reads to
   * the end in any case, or the peer would see a reset and not the answer.
   */
  public static Future<@Nullable JsonText> read(HttpServerRequest request, long most) {
    Promise<@Nullable JsonText> read = Promise.promise();
    Buffer body = Buffer.buffer();
    request.handler(
        chunk -> {
          if (body.length() <= most) {
            body.appendBuffer(chunk);
          }
        });
    request.exceptionHandler(read::tryFail);
    if (request.response().closed()) {
      read.tryFail("The client has gone.");
    }
    request.endHandler(
        end -> read.tryComplete(body.length() > most ? null : JsonText.of(body.getBytes())));
    request.resume();
    return read.future();
  }

  public static Channel channel(HttpConnection connection) {
    return ((HttpServerConnection) connection).channelHandlerContext().channel();
  }

  /** Closes below Vert.x's handler, which would first wait for the peer to take what is queued. */
  @SuppressWarnings("FutureReturnValueIgnored")
  public static void cutOff(Channel channel) {
    channel
        .eventLoop()
        .execute(
            () -> {
              if (channel.isOpen()) {
                channel.pipeline().firstContext().close();
              }
            });
  }

  /** Tells {@code owner} the size of each piece once the peer has taken it, or never will. */
  public static void write(
      HttpServerResponse response, Buffer data, Context owner, Consumer<Integer> onTaken) {
    for (int from = 0; from < data.length(); from += PIECE) {
      int size = Math.min(PIECE, data.length() - from);
      response
          .write(data.slice(from, from + size))
          .onComplete(done -> owner.runOnContext(v -> onTaken.accept(size)));
    }
  }
}
