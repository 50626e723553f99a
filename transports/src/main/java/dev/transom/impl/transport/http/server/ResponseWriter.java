package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.netty.HttpChannel;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;

/** Writes the body of one response, and counts the unsent bytes in a {@link WriteQueueMonitor}. */
public final class ResponseWriter {
  private final Context owner;
  private final HttpServerRequest request;
  private final WriteQueueMonitor writeQueue;
  private Runnable onCaughtUp = () -> {};
  private long unwritten;

  /** Creates a writer for use on {@code owner}, which need not be the connection's event loop. */
  public ResponseWriter(Context owner, HttpServerRequest request, WriteQueueMonitor writeQueue) {
    this.owner = owner;
    this.request = request;
    this.writeQueue = writeQueue;
  }

  public HttpServerResponse response() {
    return request.response();
  }

  /** Returns how many of the monitor's bytes are this response's. */
  long unwritten() {
    return unwritten;
  }

  /** Runs {@code action} each time that the reader has taken all that was written. */
  void onCaughtUp(Runnable action) {
    onCaughtUp = action;
  }

  /**
   * Stops a monitor that serves only this response, once all is sent. Its timer would keep the
   * whole request in memory for as long as a stall may last.
   */
  public void stopMonitorWhenWritten() {
    onCaughtUp(writeQueue::stop);
    if (unwritten == 0) {
      writeQueue.stop();
    }
  }

  /** Writes at least one byte. The response ends with the {@code last}. */
  public void write(Buffer data, boolean last) {
    long cost = WriteQueueMonitor.cost(data.length());
    unwritten += cost;
    writeQueue.add(cost);
    int[] left = {data.length()};
    HttpBodies.write(
        response(),
        data,
        last,
        owner,
        size -> {
          left[0] -= size;
          onWritten(size + (left[0] == 0 ? WriteQueueMonitor.OVERHEAD : 0L));
        });
  }

  /** Writes the whole body, and ends. */
  void writeJson(JsonSlice body) {
    response()
        .putHeader(HttpHeaders.CONTENT_TYPE, "application/json")
        .putHeader(HttpHeaders.CONTENT_LENGTH, Integer.toString(body.size()));
    write(HttpBodies.concat(body), true);
  }

  private void onWritten(long cost) {
    unwritten -= cost;
    if (unwritten == 0) {
      onCaughtUp.run();
    }
    writeQueue.remove(cost);
  }

  /** Breaks off the response of a reader that would never see an end. */
  public void abort() {
    HttpChannel.abort(request);
  }
}
