package dev.transom.transports.http;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Backlog;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;

/** Writes the body of one response, and counts in a backlog what its reader has not taken. */
public final class Outlet {
  private final Context owner;
  private final HttpServerRequest request;
  private final Backlog backlog;
  private Runnable onCaughtUp = () -> {};
  private long unwritten;

  /** It belongs to {@code owner}, which need not be the connection's event loop. */
  public Outlet(Context owner, HttpServerRequest request, Backlog backlog) {
    this.owner = owner;
    this.request = request;
    this.backlog = backlog;
  }

  public HttpServerResponse response() {
    return request.response();
  }

  /** Returns what it has in the backlog. */
  long unwritten() {
    return unwritten;
  }

  /** Runs {@code action} each time that the reader has taken all that was written. */
  void onCaughtUp(Runnable action) {
    onCaughtUp = action;
  }

  /**
   * Nothing more is written, and the backlog was this response's alone. Its timer would keep the
   * whole request for as long as a stall may last.
   */
  public void stopBacklogWhenTaken() {
    onCaughtUp(backlog::stop);
    if (unwritten == 0) {
      backlog.stop();
    }
  }

  /** Writes at least one byte. The response ends with the {@code last}. */
  public void write(Buffer data, boolean last) {
    long cost = (long) data.length() + Backlog.OVERHEAD;
    unwritten += cost;
    backlog.add(cost);
    int[] left = {data.length()};
    Transfers.write(
        response(),
        data,
        last,
        owner,
        size -> {
          left[0] -= size;
          taken(size + (left[0] == 0 ? Backlog.OVERHEAD : 0L));
        });
  }

  /** Writes the whole body, and ends. */
  void writeJson(JsonText body) {
    response()
        .putHeader("Content-Type", "application/json")
        .putHeader("Content-Length", Integer.toString(body.size()));
    write(Transfers.concat(body), true);
  }

  private void taken(long cost) {
    unwritten -= cost;
    if (unwritten == 0) {
      onCaughtUp.run();
    }
    backlog.taken(cost);
  }

  /** Closes the connection of a reader that would never see an end. */
  public void cutOff() {
    Transfers.cutOff(Transfers.channel(request.connection()));
  }
}
