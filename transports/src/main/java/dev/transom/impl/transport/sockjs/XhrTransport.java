package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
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
  /** A browser keeps a response's text until it ends, so a stream is renewed after this much. */
  private static final int RESPONSE_BYTES = 128 * 1024;

  private static final int BATCH_BYTES = 1024 * 1024;
  private static final String PRELUDE = "h".repeat(2048) + "\n";

  /** How long a peer may take to come back for more, besides the time to read what it was sent. */
  private static final Duration AWAY = Duration.ofMillis(2500);

  private static final int SLOW_BYTES_PER_MILLI = 128;

  /** Who began the session. All its requests must come from the same. */
  final Object owner;

  private final Runnable forget;
  private final DeadlineTimer absence;
  private @Nullable HttpServerResponse receiver;
  private @Nullable HttpServerResponse sender;
  private @Nullable XhrSendDecoder batch;
  private @Nullable JsonSlice farewell;
  private @Nullable Runnable wantsMore;
  private boolean streaming;
  private boolean greeted;
  private long responseBytes;
  private int writing;
  private long writingCost;

  XhrTransport(Context context, Limits limits, Object owner, Runnable forget) {
    super(context, limits);
    this.owner = owner;
    this.forget = forget;
    this.absence = new DeadlineTimer(context.owner(), this::drop);
  }

  /** Takes a request on which the peer waits for frames. */
  void attach(HttpServerResponse response, boolean stream) {
    response.putHeader("Content-Type", "application/javascript; charset=UTF-8").setChunked(true);
    if (stream) {
      response.write(PRELUDE);
    }
    if (receiver != null) {
      response.end(closeFrame(2010, "Another connection still open") + "\n");
      return;
    }
    receiver = response;
    streaming = stream;
    responseBytes = 0;
    if (!isClosed()) {
      absence.cancel();
    }
    if (response.closed()) {
      drop();
    } else if (greeted) {
      flush();
    } else {
      greeted = true;
      write(response, Buffer.buffer("o\n"), 0);
    }
  }

  /** The connection under a request was closed. */
  void lost(HttpServerResponse response) {
    if (response == receiver || response == sender) {
      drop();
    }
  }

  /** Tells whether a batch may be sent now, and if so expects it. */
  boolean admit(HttpServerResponse response, XhrSendDecoder body) {
    if (isClosed() || sender != null) {
      response.setStatusCode(isClosed() ? 404 : 429).end();
      return false;
    }
    sender = response;
    batch = body;
    return true;
  }

  /** Takes some strings of a batch, and calls {@code more} when it wants the next. */
  void accept(List<JsonSlice> strings, Runnable more) {
    wantsMore = more;
    for (JsonSlice string : strings) {
      if (string.size() > mostBytes()) {
        closeTooBig();
      }
      receiveFramed(string);
    }
    if (isClosed()) {
      readOn();
    } else {
      inTurn(this::readOn);
    }
  }

  private void readOn() {
    Runnable more = wantsMore;
    wantsMore = null;
    if (more != null) {
      more.run();
    }
  }

  void endBatch() {
    if (isClosed()) {
      releaseSender();
    } else {
      inTurn(this::releaseSender);
    }
  }

  private void releaseSender() {
    if (batch != null && isClosed()) {
      batch.abandon();
    }
    batch = null;
    readOn();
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
      while (!unsent.isEmpty() && cost < BATCH_BYTES) {
        Utf8Sequence frame = unsent.remove();
        JsonSlice next = frame.quoted();
        backlog.add((long) next.size() - frame.size());
        parts.add(JsonSlice.of(cost == 0 ? "a[" : ","));
        parts.add(next);
        cost += next.size() + (long) WriteQueueMonitor.OVERHEAD;
      }
      parts.add(JsonSlice.of("]\n"));
      write(receiver, HttpBodies.concat(parts.toArray(JsonSlice[]::new)), cost);
    } else if (farewell != null) {
      receiver.end(farewell + "\n");
      receiver = null;
    }
  }

  private void write(HttpServerResponse response, Buffer frame, long cost) {
    responseBytes += frame.length();
    writing = frame.length();
    writingCost = cost;
    HttpBodies.write(response, frame, false, context, this::written);
  }

  /** A piece counts for its share of what the frame's messages cost in the backlog. */
  private void written(int bytes) {
    long cost = writingCost * bytes / writing;
    writingCost -= cost;
    writing -= bytes;
    if (writing == 0 && receiver != null && (!streaming || responseBytes >= RESPONSE_BYTES)) {
      receiver.end();
      receiver = null;
      Duration reading =
          Duration.ofMillis(
              Math.min(responseBytes / SLOW_BYTES_PER_MILLI, limits.stall().toMillis()));
      absence.fireWithin(AWAY.plus(reading));
    }
    if (cost > 0) {
      backlog.remove(cost);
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
  void sayGoodbye(int code, String reason) {
    if (code == TRY_LATER && writing > 0) {
      drop();
      return;
    }
    farewell = closeFrame(code, reason);
    absence.fireWithin(CLOSING);
    releaseSender();
    flush();
  }

  private void drop() {
    forget.run();
    absence.cancel();
    unsent.clear();
    ended(true);
    releaseSender();
    if (receiver != null) {
      receiver.reset();
      receiver = null;
    }
  }
}
