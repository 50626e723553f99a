package dev.transom.transports.http;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Backlog;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.function.Consumer;

/** Writes the body of one response, and counts in a backlog what its reader has not taken. */
public final class Outlet {
  private final Context owner;
  private final HttpServerRequest request;
  private final Backlog backlog;
  private final Consumer<Outlet> onCaughtUp;
  private long unwritten;

  /** It belongs to {@code owner}, which need not be the connection's event loop. */
  public Outlet(
      Context owner, HttpServerRequest request, Backlog backlog, Consumer<Outlet> onCaughtUp) {
    this.owner = owner;
    this.request = request;
    this.backlog = backlog;
    this.onCaughtUp = onCaughtUp;
  }

  public HttpServerResponse response() {
    return request.response();
  }

  /** Returns what it has in the backlog. */
  public long unwritten() {
    return unwritten;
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
      onCaughtUp.accept(this);
    }
    backlog.taken(cost);
  }

  /** Closes the connection of a reader that would never see an end. */
  public void cutOff() {
    Transfers.cutOff(Transfers.channel(request.connection()));
  }
}
