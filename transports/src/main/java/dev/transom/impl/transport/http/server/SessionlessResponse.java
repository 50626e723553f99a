package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.time.Duration;

/**
 * The response to a request that has no session. If the answer is the first message, it is plain
 * JSON, and otherwise an event stream. It cannot be resumed, so it keeps nothing.
 */
public final class SessionlessResponse {
  /** The time between keep-alive comments. Before the first, an error can still set the status. */
  private static final Duration KEEP_ALIVE_INTERVAL = Duration.ofSeconds(15);

  /** The call behind the response. */
  public interface Source {
    void setPaused(boolean paused);

    /** The client has gone, or has been cut off. */
    void cancel();
  }

  private final HttpServerResponse response;
  private final ResponseWriter writer;
  private final Limits limits;
  private final Source source;
  private final boolean takesJson;
  private final boolean takesEvents;
  private final WriteQueueMonitor writeQueue;
  private final DeadlineTimer keepAlive;

  private boolean streaming;
  private boolean ended;

  /** Creates a response for use on {@code context}, which need not be the connection's. */
  public SessionlessResponse(
      Context context,
      HttpServerRequest request,
      Limits limits,
      boolean takesJson,
      boolean takesEvents,
      Source source) {
    this.response = request.response();
    this.limits = limits;
    this.source = source;
    this.takesJson = takesJson;
    this.takesEvents = takesEvents;
    this.writeQueue =
        new WriteQueueMonitor(context, limits, () -> source.setPaused(false), this::onStall);
    this.writer = new ResponseWriter(context, request, writeQueue);
    this.keepAlive = new DeadlineTimer(context.owner(), this::keepAlive);
    response.closeHandler(closed -> context.runOnContext(v -> abort()));
    if (response.closed()) {
      context.runOnContext(v -> abort());
    }
    if (takesEvents) {
      keepAlive.fireWithin(KEEP_ALIVE_INTERVAL);
    }
  }

  /** Sends a notification. If the client is too far behind, it cancels the call instead. */
  public void send(RpcMessage notification, JsonSlice callId) {
    if (ended || !takesEvents) {
      return;
    } else if (writer.unwritten() >= limits.burstBytes()) {
      source.cancel();
      String why =
          "The client fell too far behind the server (gateway.limits.queueBytes), so the call was"
              + " cancelled. Read faster.";
      answer(RpcMessage.error(callId, RpcException.unavailable(why)), 200);
      return;
    }
    stream(HttpBodies.event("", notification));
    if (writeQueue.isFull()) {
      source.setPaused(true);
    }
  }

  /** Sends the answer and ends. The status counts only if nothing has been sent before. */
  public void answer(RpcMessage answer, int status) {
    if (ended) {
      return;
    }
    ended = true;
    keepAlive.cancel();
    RpcException failure = answer.failure();
    if (streaming || (!takesJson && status == 200)) {
      stream(HttpBodies.event("", answer));
      response.end();
    } else {
      if (failure != null) {
        SessionResponses.setStatus(response, status, failure);
      }
      writer.writeJson(answer.text());
    }
    writer.stopMonitorWhenWritten();
  }

  private void keepAlive() {
    stream(Buffer.buffer(":\n\n"));
    keepAlive.fireWithin(KEEP_ALIVE_INTERVAL);
  }

  private void stream(Buffer data) {
    if (!streaming) {
      streaming = true;
      SessionResponses.startEvents(response);
    }
    writer.write(data, false);
  }

  private void onStall() {
    writer.abort();
    abort();
  }

  private void abort() {
    writeQueue.stop();
    if (!ended) {
      ended = true;
      keepAlive.cancel();
      source.cancel();
    }
  }
}
