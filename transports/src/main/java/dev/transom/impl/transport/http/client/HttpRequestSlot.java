package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.MessageDecoder;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Sends HTTP requests to a remote server one at a time, with a timer for the waits between them.
 *
 * <p>A slot follows redirects, and reads only while its link is not paused. Closing it drops its
 * connection, and its pending futures never complete, so its owner need not check for that.
 */
final class HttpRequestSlot {
  private static final String JSON = "application/json";
  private static final String EVENT_STREAM = "text/event-stream";
  private static final int MAX_REDIRECTS = 3;
  private static final long NO_TIMER = -1;

  /** What Vert.x and Netty go on to read of a response that has been paused. */
  private static final int PAUSED_RESPONSE_BYTES = 192 * 1024;

  private final HttpLinkContext remote;
  private final Promise<Void> written = Promise.promise();
  private @Nullable HttpClientRequest request;
  private @Nullable HttpClientResponse response;
  private @Nullable ReadPermit permit;
  private long timer = NO_TIMER;
  private boolean closed;

  HttpRequestSlot(HttpLinkContext remote) {
    this.remote = remote;
  }

  static boolean isEventStream(HttpClientResponse head) {
    String type = requireNonNullElse(head.getHeader("Content-Type"), "");
    return head.statusCode() == 200 && type.toLowerCase(Locale.ROOT).startsWith(EVENT_STREAM);
  }

  Future<HttpClientResponse> get(Map<String, String> headers) {
    return send(remote.address, remote.address.url(), headers, null, MAX_REDIRECTS);
  }

  Future<HttpClientResponse> post(
      RedirectableUrl address, Map<String, String> headers, RpcMessage body) {
    return send(address, address.url(), headers, body, MAX_REDIRECTS);
  }

  /** Completes when the first request body has been written. */
  Future<Void> written() {
    return written.future();
  }

  private Future<HttpClientResponse> send(
      RedirectableUrl address,
      URI url,
      Map<String, String> headers,
      @Nullable RpcMessage body,
      int redirects) {
    resetRequest();
    if (closed) {
      return Promise.<HttpClientResponse>promise().future();
    }

    RequestOptions options =
        body == null
            ? remote.options(HttpMethod.GET, url, headers).putHeader("Accept", EVENT_STREAM)
            : remote
                .options(HttpMethod.POST, url, headers)
                .putHeader("Accept", JSON + ", " + EVENT_STREAM)
                .putHeader("Content-Type", JSON);
    if (body != null) {
      addTrace(options, body);
    }
    return whileOpen(remote.client.request(options).compose(connected -> write(connected, body)))
        .compose(
            head -> {
              URI target = redirects > 0 ? address.follow(url, head) : null;
              return target == null
                  ? Future.succeededFuture(head)
                  : send(address, target, headers, body, redirects - 1);
            });
  }

  /** Adds the message's trace headers. A client cannot replace a header of the config. */
  private static void addTrace(RequestOptions options, RpcMessage body) {
    TraceContext.headers(body)
        .forEach(
            (name, value) -> {
              if (!options.getHeaders().contains(name)) {
                options.putHeader(name, value);
              }
            });
  }

  private Future<HttpClientResponse> write(HttpClientRequest connected, @Nullable RpcMessage body) {
    request = connected;
    connected.exceptionHandler(reportedByTheResponse -> {});
    Future<HttpClientResponse> head =
        connected.response().onSuccess(this::onResponse).onFailure(cause -> release());
    if (closed) {
      resetRequest();
    } else if (body == null) {
      connected.end();
    } else {
      connected
          .end(Buffer.buffer(body.size()).setBytes(0, body.text().buffer()))
          .onFailure(JvmErrors::logIfError)
          .onComplete(done -> written.tryComplete());
    }
    return head;
  }

  private void onResponse(HttpClientResponse head) {
    response = head;
    head.exceptionHandler(reportedByTheEnd -> {});
    head.end()
        .onComplete(
            ended -> {
              if (head.equals(response)) {
                release();
              }
            });
    applyPause();
  }

  /** Reads and decodes the body. The result is null if it is empty. */
  Future<@Nullable DecodeResult> readBody(HttpClientResponse head) {
    MessageDecoder body = new MessageDecoder(remote.limits);
    return read(head, bytes -> body.append(bytes, 0, bytes.length), body::heldBytes)
        .map(ended -> body.finish());
  }

  /** Reads an event stream. Succeeds when it is over, with the cause if it broke or was shed. */
  Future<@Nullable Throwable> readEvents(HttpClientResponse head, SseParser events) {
    return read(head, events::append, events::heldBytes)
        .transform(end -> Future.succeededFuture(end.cause()));
  }

  /** Reads a response while there is room. If it is shed, it fails with an {@link RpcException}. */
  private Future<Void> read(HttpClientResponse head, Consumer<byte[]> reader, LongSupplier held) {
    Promise<Void> ended = Promise.promise();
    Runnable shed = () -> remote.context.runOnContext(v -> onShed(head, ended));
    ReadPermit own =
        new ReadPermit(
            remote.context, remote.limits, ReadPermit.Direction.ANSWERS, this::applyPause, shed);
    permit = own;
    head.handler(
        chunk -> {
          reader.accept(chunk.getBytes());
          own.setHeld(held.getAsLong());
          own.request(0);
          if (own.isWaiting()) {

            applyPause();
          }
        });
    applyPause();
    head.end().andThen(done -> own.close()).onComplete(ended::tryComplete, ended::tryFail);
    return whileOpen(ended.future());
  }

  private void onShed(HttpClientResponse head, Promise<Void> ended) {
    if (head.equals(response)) {
      HttpClientRequest unfinished = requireNonNull(request);
      release();
      ended.tryFail(MemoryReservation.limitExceeded());
      unfinished.reset();
    }
  }

  /** Runs {@code action} after a delay, in place of any that was scheduled. */
  void schedule(Duration delay, Runnable action) {
    cancelTimer();
    if (!closed) {
      timer = remote.vertx.setTimer(delay.toMillis(), id -> action.run());
    }
  }

  void cancelTimer() {
    if (timer != NO_TIMER) {
      remote.vertx.cancelTimer(timer);
      timer = NO_TIMER;
    }
  }

  /** Pauses the response with the link. Not a 202: it is empty, and the next POST awaits it. */
  void applyPause() {
    if (response == null || response.statusCode() == 202) {
      return;
    }
    boolean paused = remote.isPaused() || (permit != null && permit.isWaiting());
    if (permit != null) {
      permit.setReadAhead(paused ? PAUSED_RESPONSE_BYTES : 0);
    }
    if (paused) {
      response.pause();
    } else {
      response.resume();
    }
  }

  boolean isBusy() {
    return request != null;
  }

  void close() {
    closed = true;
    remote.remove(this);
    cancelTimer();
    resetRequest();
  }

  private void resetRequest() {
    HttpClientRequest unfinished = request;
    release();
    if (unfinished != null) {
      unfinished.reset();
    }
  }

  private void release() {
    request = null;
    response = null;
    if (permit != null) {
      permit.close();
      permit = null;
    }
  }

  private <T> Future<T> whileOpen(Future<T> step) {
    Promise<T> reported = Promise.promise();
    step.onComplete(
        outcome -> {
          JvmErrors.logIfError(outcome.cause());
          if (!closed) {
            reported.handle(outcome);
          }
        });
    return reported.future();
  }
}
