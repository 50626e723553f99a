package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The response to one request of a Streamable HTTP session, or the session's GET stream.
 *
 * <p>If the answer is the first message, it is sent as plain JSON. Otherwise the response is an
 * event stream, which outlives its connection: events are kept for a client that reconnects.
 */
public final class ResumableResponse {
  private final SessionResponses owner;
  final long number;
  private final boolean takesJson;
  private final boolean takesEvents;
  final Deque<Buffer> kept = new ArrayDeque<>(0);

  /** The writer, or null once the connection is gone, so that kept events do not keep it alive. */
  private @Nullable ResponseWriter writer;

  private long events;
  private long written;
  boolean streaming;
  boolean finished;

  /** When it began, and later when it finished. */
  long since = System.nanoTime();

  ResumableResponse(SessionResponses owner, long number, boolean takesJson, boolean takesEvents) {
    this.owner = owner;
    this.number = number;
    this.takesJson = takesJson;
    this.takesEvents = takesEvents;
  }

  public boolean isConnected() {
    return writer != null;
  }

  /** Tells whether a message other than the answer can reach the client this way. */
  public boolean carriesEvents() {
    return takesEvents && (writer != null || streaming);
  }

  void connect(HttpServerRequest request) {
    endResponse();
    ResponseWriter opened = owner.newWriter(request);
    writer = opened;
    request
        .response()
        .closeHandler(closed -> owner.context.runOnContext(v -> onDisconnected(opened)));
    if (request.response().closed()) {
      onDisconnected(opened);
    }
  }

  private void onDisconnected(ResponseWriter lost) {
    if (writer == lost) {
      writer = null;
      owner.onChange.run();
    }
  }

  /** Continues after the event {@code last}, or with -1 after all that was ever written. */
  void resume(HttpServerRequest connected, long last) {
    long firstKept = events - kept.size() + 1;
    if (last > events || (last >= 0 && last + 1 < firstKept)) {
      throw SessionResponses.eventsLost();
    } else if (finished && last == events) {
      connected.response().setStatusCode(204).end();
      return;
    }
    long after = last < 0 ? written : last;
    connect(connected);
    writeHead(after);
    kept.stream().skip(Math.max(0, after + 1 - firstKept)).forEach(this::write);
    written = events;
    if (finished) {
      endResponse();
    }
  }

  /** Starts an event stream if it can, so that a long call gets keep-alives and can be resumed. */
  void startStreaming() {
    if (!streaming && takesEvents && writer != null) {
      writeHead(0);
    }
  }

  private void writeHead(long after) {
    streaming = true;
    if (writer != null) {
      SessionResponses.startEvents(writer.response());
      // Clients of earlier revisions take an event with no data for a broken message.
      write(Buffer.buffer(owner.priming ? "id: " + number + "-" + after + "\ndata:\n\n" : ":\n\n"));
    }
  }

  void keepAlive() {
    write(Buffer.buffer(":\n\n"));
  }

  public void send(RpcMessage message) {
    startStreaming();
    Buffer event = HttpBodies.event("id: " + number + "-" + ++events + "\n", message);
    written = writer == null ? written : events;
    write(event);
    kept.add(event);
    owner.keep(this, event.length());
  }

  /** Sends the answer, and ends. */
  public void answer(RpcMessage answer) {
    RpcException failure = answer.failure();
    if (streaming || !takesJson) {
      send(answer);
    } else if (writer != null) {
      if (failure != null && failure.code() == RpcException.TOO_MANY) {
        SessionResponses.setStatus(writer.response(), RpcException.TOO_MANY, failure);
      }
      writeJson(answer.text());
    }
    finish();
  }

  /** Sends the answers to a batch, and ends. */
  public void answer(List<RpcMessage> answers) {
    if (streaming || !takesJson) {
      answers.forEach(this::send);
    } else if (!answers.isEmpty()) {
      writeJson(RpcMessage.batch(answers));
    }
    finish();
  }

  private void writeJson(JsonSlice body) {
    if (writer != null) {
      owner.track(writer).writeJson(body);
      writer = null;
    }
  }

  /** Ends the response without an answer, as for a call that was cancelled. */
  public void finish() {
    if (writer != null && !writer.response().headWritten()) {
      startStreaming();
      if (!streaming) {
        writer.response().setStatusCode(202);
      }
    }
    finished = true;
    since = System.nanoTime();
    endResponse();
    owner.finished(this);
  }

  private void endResponse() {
    if (writer != null) {
      writer.response().end();
      writer = null;
    }
  }

  private void write(Buffer data) {
    if (writer != null) {
      owner.track(writer).write(data, false);
    }
  }
}
