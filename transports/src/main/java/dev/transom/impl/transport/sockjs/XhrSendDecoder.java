package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.json.JsonSlice;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Parses the body of one {@code xhr_send}, a JSON array with a string for each frame. Strings are
 * extracted as they arrive, so each has the size limit to itself, and reading stops while the
 * socket is paused. It runs on the event loop of the request's connection.
 */
final class XhrSendDecoder {
  private final Context context;
  private final HttpServerRequest request;
  private final XhrTransport socket;
  private final ByteAccumulator pieces = new ByteAccumulator();
  private boolean inString;
  private boolean escaped;
  private boolean failed;

  XhrSendDecoder(Context context, HttpServerRequest request, XhrTransport socket) {
    this.context = context;
    this.request = request;
    this.socket = socket;
  }

  void read() {
    request
        .handler(this::onChunk)
        .endHandler(
            end -> {
              if (inString) {
                fail(socket::closeBadFraming);
              }
              socket.context.runOnContext(v -> socket.endBatch());
            })
        .resume();
  }

  private void onChunk(Buffer chunk) {
    long before = pieces.size();
    List<JsonSlice> strings = new ArrayList<>();
    byte[] bytes = chunk.getBytes();
    int from = 0;
    for (int i = 0; i < bytes.length && !failed; i++) {
      if (inString) {
        inString = escaped || bytes[i] != '"';
        escaped = !escaped && bytes[i] == '\\';
        if (!inString) {
          pieces.add(ByteBuffer.wrap(bytes, from, i + 1 - from));
          strings.add(JsonSlice.of(pieces.take()));
        }
      } else if (bytes[i] == '"') {
        inString = true;
        from = i;
      } else if ("[,] \t\r\n".indexOf(bytes[i]) < 0) {
        fail(socket::closeBadFraming);
      }
    }
    if (!strings.isEmpty()) {
      request.pause();
      socket.context.runOnContext(
          v -> socket.accept(strings, () -> context.runOnContext(w -> request.resume())));
    }
    if (inString && !failed) {
      pieces.add(ByteBuffer.wrap(bytes, from, bytes.length - from));
      if (pieces.size() > socket.maxPayloadBytes()) {
        fail(socket::closeTooBig);
      }
    }
    long now = pieces.size();
    if (before + now > 0) {
      socket.context.runOnContext(v -> socket.recordRead(now));
    }
  }

  /** Stops parsing because the socket has closed. From any thread. */
  void abandon() {
    context.runOnContext(v -> fail(() -> {}));
  }

  /** Stops parsing. The rest is still read, or the peer would see a reset and not the reason. */
  private void fail(Runnable close) {
    if (!failed) {
      failed = true;
      pieces.clear();
      socket.context.runOnContext(v -> close.run());
    }
  }
}
