package dev.transom.impl.transport.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A SockJS session over xhr-streaming or xhr-polling: a series of requests that receive, and one
 * request for each batch that the peer sends. A client sends its next batch only when the last was
 * answered, so holding that answer back is what pauses it.
 *
 * <p>The requests may arrive on any event loop. Their events are brought to the socket's own.
 */
final class XhrTransport extends SockJsConnection {
  /** The size at which a stream is renewed, since a browser keeps its text until it ends. */
  private static final int MAX_RESPONSE_BYTES = 128 * 1024;

  private static final int MAX_BATCH_BYTES = 1024 * 1024;
  private static final String PRELUDE = "h".repeat(2048) + "\n";

  /** How long a peer may take to come back for more, besides the time to read what it was sent. */
  private static final Duration POLL_TIMEOUT = Duration.ofMillis(2500);

  private static final int SLOW_BYTES_PER_MILLI = 128;

  /** Identifies who opened the session. All its requests must have the same owner. */
  final Object owner;

  private final Runnable unregister;
  private final DeadlineTimer disconnectTimer;
  private @Nullable HttpServerResponse receiver;
  private @Nullable HttpServerRequest receiverRequest;
  private @Nullable HttpServerResponse sender;
  private @Nullable XhrSendDecoder batch;
  private @Nullable JsonSlice pendingClose;

  private boolean streaming;
  private boolean openSent;
  private long responseBytes;
  private int writing;
  private long writingCost;

  XhrTransport(Context context, Limits limits, Object owner, Runnable unregister) {
    super(context, limits);
    this.owner = owner;
    this.unregister = unregister;
    this.disconnectTimer = new DeadlineTimer(context.owner(), this::drop);
  }

  /** Takes a request on which the peer waits for frames. */
  void attach(HttpServerRequest request, boolean stream) {
    HttpServerResponse response = request.response();
    response.putHeader("Content-Type", "application/javascript; charset=UTF-8").setChunked(true);
    if (stream) {
      response.write(PRELUDE);
    }
    if (receiver != null) {
      response.end(closeFrame(2010, "Another connection still open") + "\n");
      return;
    }
    receiver = response;
    receiverRequest = request;
    streaming = stream;
    responseBytes = 0;
    if (!isClosed()) {
      disconnectTimer.cancel();
    }
    if (response.closed()) {
      drop();
    } else if (openSent) {
      flush();
    } else {
      openSent = true;
      write(response, Buffer.buffer("o\n"), 0);
    }
  }

  /** Ends the session if the connection of one of its open requests has closed. */
  void onConnectionClosed(HttpServerResponse response) {
    if (response == receiver || response == sender) {
      drop();
    }
  }

  /** Expects a batch, or refuses it if none may be sent now. */
  void admit(HttpServerResponse response, XhrSendDecoder body) {
    if (isClosed() || sender != null) {
      response.setStatusCode(isClosed() ? 404 : 429).end();
      body.abandon();
    } else {
      sender = response;
      batch = body;
    }
  }

  boolean isReceiving(XhrSendDecoder body) {
    return batch == body;
  }

  /** Takes some strings of a batch, and calls {@code more} when it wants the next. */
  void accept(List<JsonSlice> strings, Runnable more) {
    strings.forEach(this::receiveFramed);
    enqueue(more);
  }

  void endBatch() {
    recordRead(0, false);
    enqueue(this::releaseSender);
  }

  private void releaseSender() {
    if (batch != null && isClosed()) {
      batch.abandon();
    }
    batch = null;
    if (sender != null) {
      sender.setStatusCode(204).putHeader("Content-Type", "text/plain; charset=UTF-8").end();
      sender = null;
    }
  }

  @Override
  void flush() {
    if (receiver == null || writing > 0) {
      return;
    }
    if (!unsent.isEmpty()) {
      List<JsonSlice> parts = new ArrayList<>();
      long cost = 0;
      while (!unsent.isEmpty() && cost < MAX_BATCH_BYTES) {
        Utf8Sequence frame = unsent.remove();
        JsonSlice next = frame.quoted();
        writeQueue.add((long) next.size() - frame.size());
        parts.add(JsonSlice.of(cost == 0 ? "a[" : ","));
        parts.add(next);
        cost += next.size() + (long) WriteQueueMonitor.OVERHEAD;
      }
      parts.add(JsonSlice.of("]\n"));
      write(receiver, HttpBodies.concat(parts.toArray(JsonSlice[]::new)), cost);
    } else if (pendingClose != null) {
      receiver.end(pendingClose + "\n");
      receiver = null;
    }
  }

  private void write(HttpServerResponse response, Buffer frame, long cost) {
    responseBytes += frame.length();
    writing = frame.length();
    writingCost = cost;
    HttpBodies.write(response, frame, false, context, this::onWritten);
  }

  /** Releases a written piece's share of what the frame's messages count in the write queue. */
  private void onWritten(int bytes) {
    long cost = writingCost * bytes / writing;
    writingCost -= cost;
    writing -= bytes;
    if (writing == 0 && receiver != null && (!streaming || responseBytes >= MAX_RESPONSE_BYTES)) {
      receiver.end();
      receiver = null;
      Duration readTime =
          Duration.ofMillis(
              Math.min(responseBytes / SLOW_BYTES_PER_MILLI, limits.stall().toMillis()));
      disconnectTimer.fireWithin(POLL_TIMEOUT.plus(readTime));
    }
    if (cost > 0) {
      writeQueue.remove(cost);
    }
    flush();
  }

  @Override
  void sendHeartbeat() {
    if (receiver != null && writing == 0) {
      write(receiver, Buffer.buffer("h\n"), 0);
    }
  }

  @Override
  void setReading(boolean reading) {
    // The answer to a batch waits its turn behind the batch's frames.
  }

  @Override
  void sendClose(int code, String reason) {
    if (code == TRY_LATER && writing > 0) {
      drop();
      return;
    }
    pendingClose = closeFrame(code, reason);
    disconnectTimer.fireWithin(CLOSE_TIMEOUT);
    releaseSender();
    flush();
  }

  @Override
  void drop() {
    unregister.run();
    disconnectTimer.cancel();
    unsent.clear();
    markClosed(true);
    writeQueue.stop();
    releaseSender();
    if (receiver != null) {
      // Vert.x would wait for the peer to read what is queued.
      HttpChannel.abort(requireNonNull(receiverRequest));
      receiver = null;
    }
  }
}
