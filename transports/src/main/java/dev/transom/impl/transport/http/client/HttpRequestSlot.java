package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.netty.ClientChannel;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.netty.ResponseBody;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.MessageDecoder;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.LongSupplier;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends HTTP requests to a remote server one at a time, with a timer for the waits between them.
 *
 * <p>A slot follows redirects, answers challenges for a token, and reads only while its link is not
 * paused. Closing it drops its connection, and its pending futures never complete, so its owner
 * need not check for that.
 */
final class HttpRequestSlot {
  static final String EVENT_STREAM = "text/event-stream";

  private static final int MAX_REDIRECTS = 5;
  private static final int MAX_WRITE_BYTES = 4 * Utf8Sequence.PIECE_BYTES;
  private static final long NO_TIMER = -1;

  private final HttpLinkContext remote;
  private final Promise<Void> written = Promise.promise();
  private @Nullable HttpClientRequest request;
  private @Nullable HttpClientResponse response;
  private @Nullable ResponseBody responseBody;
  private @Nullable ResponseReader reader;
  private long timer = NO_TIMER;
  private boolean closed;

  HttpRequestSlot(HttpLinkContext remote) {
    this.remote = remote;
  }

  static boolean isEventStream(HttpClientResponse head) {
    String type = requireNonNullElse(head.getHeader(HttpHeaders.CONTENT_TYPE), "");
    return hasContent(head) && type.toLowerCase(Locale.ROOT).startsWith(EVENT_STREAM);
  }

  /** Tells whether a response is a success, and more than an acceptance. */
  static boolean hasContent(HttpClientResponse head) {
    int status = head.statusCode();
    return status / 100 == 2 && status != 202 && status != 204;
  }

  Future<HttpClientResponse> get(Map<String, String> headers) {
    return new Request(HttpMethod.GET, remote.address, headers, null).send();
  }

  Future<HttpClientResponse> post(
      RedirectableUrl address, Map<String, String> headers, RpcMessage body) {
    return new Request(HttpMethod.POST, address, headers, body).send();
  }

  Future<HttpClientResponse> delete(Map<String, String> headers) {
    return new Request(HttpMethod.DELETE, remote.address, headers, null).send();
  }

  /** Completes when the first request body has been written. */
  Future<Void> written() {
    return written.future();
  }

  /** One request. It is sent again only after a response that says that it has not run. */
  private final class Request {
    private final HttpMethod method;
    private final RedirectableUrl address;
    private final Map<String, String> headers;
    private final @Nullable RpcMessage body;
    private final List<Integer> challenges = new ArrayList<>();
    private URI url;
    private int redirects;

    Request(
        HttpMethod method,
        RedirectableUrl address,
        Map<String, String> headers,
        @Nullable RpcMessage body) {
      this.method = method;
      this.address = address;
      this.headers = headers;
      this.body = body;
      this.url = address.url();
    }

    Future<HttpClientResponse> send() {
      resetRequest();
      BearerAuthenticator authenticator = remote.authenticatorFor(url);
      if (authenticator == null || closed) {
        return sendWith(null);
      }
      Future<@Nullable String> token = authenticator.current();
      if (method.equals(HttpMethod.DELETE)) {
        // A session is often ended because its credential has just been forgotten.
        token = token.otherwiseEmpty().map(current -> authenticator.last());
      }
      return whileOpen(token).compose(this::sendWith);
    }

    private Future<HttpClientResponse> sendWith(@Nullable String token) {
      if (closed) {
        return Promise.<HttpClientResponse>promise().future();
      }
      return whileOpen(
              remote
                  .connect(method, url, headers, body, token)
                  .compose(connected -> write(connected, body)))
          .compose(head -> onHead(head, token));
    }

    private Future<HttpClientResponse> onHead(HttpClientResponse head, @Nullable String token) {
      remote.keepCookies(url, head);
      URI target = redirects < MAX_REDIRECTS ? address.follow(url, head) : null;
      if (target != null) {
        redirects++;
        url = target;
        return send();
      }
      BearerAuthenticator authenticator =
          BearerAuthenticator.isChallenge(head) ? remote.authenticatorFor(url) : null;
      if (authenticator == null || challenges.contains(head.statusCode())) {
        return Future.succeededFuture(head);
      }
      challenges.add(head.statusCode());
      resetRequest();
      return whileOpen(authenticator.onChallenge(head, token))
          .compose(next -> next == null ? Future.succeededFuture(head) : sendWith(next));
    }
  }

  private Future<HttpClientResponse> write(HttpClientRequest connected, @Nullable RpcMessage body) {
    request = connected;
    responseBody = ClientChannel.expectBody(remote.context, connected);
    connected.exceptionHandler(reportedByTheResponse -> {});
    Future<HttpClientResponse> head =
        connected.response().onSuccess(this::onResponse).onFailure(cause -> release(connected));
    if (closed) {
      resetRequest();
    } else if (body == null) {
      connected.end();
    } else {
      send(connected, body.text())
          .onFailure(JvmErrors::logIfError)
          .onComplete(done -> written.tryComplete());
    }
    return head;
  }

  /** Sends a body in pieces. Netty copies each to a direct buffer, and pools only small ones. */
  private static Future<Void> send(HttpClientRequest request, JsonSlice body) {
    int from = 0;
    if (body.size() > MAX_WRITE_BYTES) {
      request.putHeader(HttpHeaders.CONTENT_LENGTH, Integer.toString(body.size()));
      for (; body.size() - from > MAX_WRITE_BYTES; from += MAX_WRITE_BYTES) {
        request
            .write(HttpChannel.wrap(body.slice(from, from + MAX_WRITE_BYTES).buffer()))
            .onFailure(JvmErrors::logIfError);
      }
    }
    return request.end(HttpChannel.wrap(body.slice(from, body.size()).buffer()));
  }

  private void onResponse(HttpClientResponse head) {
    response = head;
    head.exceptionHandler(reportedByTheEnd -> {});
    head.end().onComplete(ended -> release(head.request()));
    applyPause();
  }

  /** Reads and decodes the body. The result is null if it is empty, or was a challenge's. */
  Future<@Nullable DecodeResult> readBody(HttpClientResponse head) {
    if (!head.equals(response)) {
      return Future.succeededFuture();
    }
    MessageDecoder body = new MessageDecoder(remote.limits);
    ObjIntConsumer<byte[]> sink = (bytes, size) -> body.append(bytes, 0, size);
    return read(head, sink, body::heldBytes, remote.limits.messageBytes())
        .map(ended -> body.finish());
  }

  /**
   * Reads an event stream. Succeeds when it is over, with the cause if it broke. That is an {@link
   * RpcException} if the gateway has given it up.
   */
  Future<@Nullable Throwable> readEvents(HttpClientResponse head, SseParser events) {
    return read(head, events::append, events::heldBytes, Long.MAX_VALUE)
        .transform(end -> Future.succeededFuture(end.cause()));
  }

  private Future<Void> read(
      HttpClientResponse head,
      ObjIntConsumer<byte[]> sink,
      LongSupplier held,
      long maxInflatedBytes) {
    reader =
        new ResponseReader(
            remote, head, requireNonNull(responseBody), sink, held, this::resetRequest);
    return whileOpen(reader.read(maxInflatedBytes));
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

  /** Pauses or resumes the response with the link. */
  void applyPause() {
    if (reader != null) {
      reader.applyPause();
    } else if (response != null && remote.pauses(response)) {
      response.pause();
    } else if (response != null) {
      response.resume();
    }
  }

  boolean isBusy() {
    return request != null || (reader != null && !reader.isClosed());
  }

  void close() {
    closed = true;
    remote.remove(this);
    cancelTimer();
    resetRequest();
  }

  private void resetRequest() {
    if (reader != null) {
      reader.close();
      reader = null;
    }
    HttpClientRequest unfinished = request;
    if (unfinished != null) {
      release(unfinished);
      unfinished.reset();
    }
  }

  private void release(HttpClientRequest over) {
    if (over.equals(request)) {
      request = null;
      response = null;
    }
  }

  private <T extends @Nullable Object> Future<T> whileOpen(Future<T> step) {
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
