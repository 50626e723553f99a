package dev.transom.transports.http;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.time.Duration;

/**
 * The response to a request that has no session. An answer that comes first is plain JSON, and
 * anything else makes it a stream of events. It cannot be resumed, so it keeps nothing.
 */
public final class Reply {
  /** Until the first comment is sent, an error can still have its status. */
  private static final Duration KEEP_ALIVE = Duration.ofSeconds(15);

  /** The call behind the response. */
  public interface Source {
    void setPaused(boolean paused);

    /** The client has gone, or has been cut off. */
    void cancel();
  }

  private final HttpServerResponse response;
  private final Outlet outlet;
  private final Limits limits;
  private final Source source;
  private final boolean takesJson;
  private final boolean takesEvents;
  private final Backlog backlog;
  private final Alarm keepAlive;

  private boolean streaming;
  private boolean over;

  /** It belongs to {@code context}, which need not be the connection's. */
  public Reply(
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
    this.backlog = new Backlog(context, limits, () -> source.setPaused(false), this::cutOff);
    this.outlet = new Outlet(context, request, backlog);
    this.keepAlive = new Alarm(context.owner(), this::keepAlive);
    response.closeHandler(closed -> context.runOnContext(v -> abort()));
    if (response.closed()) {
      context.runOnContext(v -> abort());
    }
    if (takesEvents) {
      keepAlive.ringWithin(KEEP_ALIVE);
    }
  }

  /** Sends a notification. A reader that falls too far behind a call that cannot wait loses it. */
  public void send(Message notification, JsonText callId) {
    if (over || !takesEvents) {
      return;
    } else if (outlet.unwritten() >= limits.burstBytes()) {
      source.cancel();
      answer(
          Message.error(
              callId,
              new Failure(
                  Failure.UNAVAILABLE,
                  "The client fell too far behind the server (gateway.limits.queueBytes), so the"
                      + " call was cancelled. Read faster.")),
          200);
      return;
    }
    event(notification);
    if (backlog.isFull()) {
      source.setPaused(true);
    }
  }

  /** Sends the answer and ends. The status counts only if nothing has been sent before. */
  public void answer(Message answer, int status) {
    if (over) {
      return;
    }
    over = true;
    keepAlive.cancel();
    Failure failure = answer.failure();
    if (streaming || (!takesJson && status == 200)) {
      event(answer);
      response.end();
    } else {
      if (failure != null) {
        ClientStreams.setStatus(response, status, failure);
      }
      outlet.writeJson(answer.text());
    }
    outlet.stopBacklogWhenTaken();
  }

  private void event(Message message) {
    stream(Transfers.event("", message));
  }

  private void keepAlive() {
    stream(Buffer.buffer(":\n\n"));
    keepAlive.ringWithin(KEEP_ALIVE);
  }

  private void stream(Buffer data) {
    if (!streaming) {
      streaming = true;
      ClientStreams.startEvents(response);
    }
    outlet.write(data, false);
  }

  private void cutOff() {
    outlet.cutOff();
    abort();
  }

  private void abort() {
    backlog.stop();
    if (!over) {
      over = true;
      keepAlive.cancel();
      source.cancel();
    }
  }
}
