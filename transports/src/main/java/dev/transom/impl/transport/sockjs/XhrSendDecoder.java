package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.ReadBuffer;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.netty.HttpChannel;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Parses the body of one {@code xhr_send}, a JSON array with a string for each frame. Strings are
 * extracted as they arrive, so each has the size limit to itself. Reading stops while the socket is
 * paused, or there is no room. It runs on the event loop of the request's connection.
 */
final class XhrSendDecoder {
  private final Context context;
  private final HttpServerRequest request;
  private final XhrTransport socket;
  private final ReadBuffer buffer;
  private final FrameCollector frames;
  private long remaining;
  private int undelivered;
  private boolean inString;
  private boolean escaped;
  private boolean done;

  XhrSendDecoder(Context context, HttpServerRequest request, XhrTransport socket) {
    this.context = context;
    this.request = request;
    this.socket = socket;
    this.remaining = HttpBodies.declaredSize(request);
    this.buffer =
        new ReadBuffer(context, socket.limits, this::updateReading, () -> fail(socket::shed));
    this.frames = new FrameCollector(buffer, socket, true);
    buffer.permit().setDirection(socket.direction());
  }

  void read() {
    HttpChannel.readBody(request, this::onChunk);
    request.endHandler(end -> onEnd());
    updateReading();
  }

  private void onChunk(ByteBuffer chunk) {
    List<JsonSlice> strings = new ArrayList<>();
    byte[] bytes = new byte[done ? 0 : chunk.remaining()];
    chunk.get(bytes);
    remaining -= bytes.length;
    int from = 0;
    for (int i = 0; i < bytes.length && !done; i++) {
      if (inString) {
        inString = escaped || bytes[i] != '"';
        escaped = !escaped && bytes[i] == '\\';
        JsonSlice string = !inString && add(bytes, from, i + 1) ? frames.take() : null;
        if (string != null) {
          strings.add(string);
        }
      } else if (bytes[i] == '"') {
        inString = true;
        from = i;
      } else if ("[,] \t\r\n".indexOf(bytes[i]) < 0) {
        fail(socket::closeBadFraming);
      }
    }
    if (!strings.isEmpty()) {
      undelivered++;
      onSocketLoop(() -> socket.accept(strings, () -> context.runOnContext(v -> onDelivered())));
    }
    if (inString && !done) {
      add(bytes, from, bytes.length);
    }
    updateReading();
  }

  /** Returns false if the string has grown too large for the socket. */
  private boolean add(byte[] bytes, int from, int to) {
    if (frames.size() + to - from > socket.maxFrameBytes()) {
      fail(socket::closeTooBig);
    } else {
      frames.add(ByteBuffer.wrap(bytes, from, to - from));
    }
    return !done;
  }

  private void onDelivered() {
    undelivered--;
    updateReading();
  }

  /**
   * Reads on unless strings wait for the socket, whose room is kept until then, or none is free.
   */
  private void updateReading() {
    if (!done) {
      buffer.permit().setSuspended(undelivered > 0);
      boolean waiting = undelivered == 0 && frames.mustWait(Math.max(0, remaining));
      long held = frames.size();
      HttpChannel.setReading(request, undelivered == 0 && !waiting);
      onSocketLoop(() -> socket.recordRead(held, waiting));
    }
  }

  private void onEnd() {
    if (inString) {
      fail(socket::closeBadFraming);
    }
    done = true;
    onSocketLoop(socket::endBatch);
    buffer.permit().closeAfterTasksOf(socket.context);
  }

  /** Stops parsing because the socket does not want this batch. From any thread. */
  void abandon() {
    context.runOnContext(v -> fail(() -> {}));
  }

  /** Stops parsing. The rest is still read, or the peer would see a reset and not the reason. */
  private void fail(Runnable close) {
    if (!done) {
      done = true;
      buffer.close();
      HttpChannel.setReading(request, true);
      onSocketLoop(close);
    }
  }

  private void onSocketLoop(Runnable action) {
    socket.context.runOnContext(
        v -> {
          if (socket.isReceiving(this)) {
            action.run();
          }
        });
  }
}
