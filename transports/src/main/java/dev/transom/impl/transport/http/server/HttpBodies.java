package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Reads what a request says about its body, and writes bodies for an owner on any event loop. */
public final class HttpBodies {
  /** The size of one write. Each is flushed and reported alone, so it is several pieces. */
  private static final int MAX_WRITE_BYTES = 4 * Utf8Sequence.PIECE_BYTES;

  private static final JsonSlice END_OF_EVENT = JsonSlice.of("\n\n");

  private HttpBodies() {}

  /**
   * Returns the request's {@code Content-Length}, which Netty has checked, or -1 if it has none.
   */
  public static long declaredSize(HttpServerRequest request) {
    String length = request.getHeader(HttpHeaders.CONTENT_LENGTH);
    return length == null ? -1 : Long.parseLong(length.trim());
  }

  public static boolean expectsContinue(HttpServerRequest request) {
    return request.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true);
  }

  /**
   * Marks the connection of a request that {@link #expectsContinue} as not to be used again, unless
   * {@link #writeContinue} follows. Its next request would be taken for the missing body.
   */
  public static void closeUnlessContinued(HttpServerRequest request) {
    request.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
  }

  /** Asks a client that {@link #expectsContinue} for its body. */
  public static void writeContinue(HttpServerRequest request) {
    request.response().headers().remove(HttpHeaders.CONNECTION);
    request.response().writeContinue();
  }

  /** Stops reading a request whose head has just come, and tells its client to hang up. */
  public static void leaveUnread(HttpServerRequest request) {
    HttpChannel.readBody(request, dropped -> {});
    HttpChannel.setReading(request, false);
    request.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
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
