package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Reads request bodies and writes response bodies, for an owner on any event loop. */
public final class HttpBodies {
  /** The size of one write. Each is flushed and reported alone, so it is several pieces. */
  private static final int MAX_WRITE_BYTES = 4 * Utf8Sequence.PIECE_BYTES;

  private static final JsonSlice END_OF_EVENT = JsonSlice.of("\n\n");

  private HttpBodies() {}

  /**
   * Reads a paused request, on its connection's event loop. A body that is too large, or that the
   * gateway has no room for, gives a {@link RpcException}. It reads on to the end even so, or the
   * peer would see a reset and not the answer.
   */
  public static Future<Void> read(
      Context context, HttpServerRequest request, Limits limits, Consumer<JsonSlice> onBody) {
    // The request keeps the promise for as long as its call lasts, so the body must not be in it.
    Promise<Void> read = Promise.promise();
    ByteAccumulator pieces = new ByteAccumulator();
    MemoryReservation reservation =
        new MemoryReservation(
            context, limits, () -> read.tryFail(MemoryReservation.limitExceeded()));
    Runnable release =
        () -> {
          pieces.clear();
          reservation.close();
        };
    long[] size = {0};
    HttpChannel.readBody(
        request,
        chunk -> {
          size[0] += chunk.remaining();
          if (size[0] > limits.messageBytes()) {
            release.run();
          } else if (!read.future().isComplete()) {
            reservation.add(chunk.remaining());
            pieces.add(chunk);
          }
        });
    request.exceptionHandler(read::tryFail);
    if (request.response().closed()) {
      read.tryFail("The client has gone.");
    }
    request.endHandler(
        end -> {
          if (size[0] > limits.messageBytes()) {
            read.tryFail(limits.tooLarge(size[0]));
          } else if (!read.future().isComplete()) {
            JsonSlice body = JsonSlice.of(pieces.take());
            release.run();
            try {
              onBody.accept(body);
            } finally {
              read.complete();
            }
          }
        });
    request.resume();
    return read.future().andThen(done -> release.run());
  }

  /** Drops the body of a paused request, and completes at its end. */
  public static Future<Void> skip(HttpServerRequest request) {
    return request.handler(dropped -> {}).resume().end();
  }

  /** Concatenates the parts as {@link Utf8Sequence#of} does, without copying large ones. */
  public static Buffer concat(JsonSlice... parts) {
    List<JsonSlice> joined = Utf8Sequence.of(parts).parts();
    ByteBuffer[] views = new ByteBuffer[joined.size()];
    Arrays.setAll(views, i -> joined.get(i).buffer());
    return HttpChannel.wrap(views);
  }

  /** Returns a server-sent event. {@code head} is its lines before the data. */
  static Buffer event(String head, RpcMessage message) {
    return concat(JsonSlice.of(head + "data: "), message.line(), END_OF_EVENT);
  }

  /**
   * Writes data in pieces, and reports each one's size on {@code owner} once it is sent or lost.
   *
   * @param last whether the response ends with this data, which saves a separate write
   */
  public static void write(
      HttpServerResponse response,
      Buffer data,
      boolean last,
      Context owner,
      Consumer<Integer> onWritten) {
    for (int from = 0; from < data.length(); from += MAX_WRITE_BYTES) {
      int size = Math.min(MAX_WRITE_BYTES, data.length() - from);
      Buffer piece = size == data.length() ? data : data.slice(from, from + size);
      (last && from + size == data.length() ? response.end(piece) : response.write(piece))
          .onComplete(done -> owner.runOnContext(v -> onWritten.accept(size)));
    }
  }
}
