package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientResponse;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One posted message and the server's response to it.
 *
 * <p>The outcome goes to the caller exactly once, unless the exchange is finished first. Any other
 * message in the response goes to the link.
 */
abstract sealed class HttpExchange
    permits SessionExchange, SessionlessExchange, SseSession.Exchange {
  private static final Duration ARRIVAL_DELAY = Duration.ofMillis(500);
  private static final Duration LINGER_TIMEOUT = Duration.ofSeconds(1);

  final HttpLinkContext remote;
  final HttpRequestSlot slot;

  private final @Nullable JsonSlice id;
  private final Promise<HttpClientResponse> head = Promise.promise();
  private final Promise<DecodeResult> answer = Promise.promise();
  private final Promise<Void> finished = Promise.promise();

  HttpExchange(HttpLinkContext remote, RpcMessage message) {
    this.remote = remote;
    this.slot = remote.newSlot();
    this.id = message.isRequest() ? message.id().copy() : null;
  }

  /** Posts the message, and reads what comes back. */
  final HttpExchange post(
      RedirectableUrl address, Map<String, String> headers, RpcMessage message) {
    slot.post(address, headers, message).onComplete(this::read, this::onUnreachable);
    return this;
  }

  /** Counts a large message from its write to its response, since it is kept to be sent again. */
  final void countWhileKept(int size) {
    if (size < MemoryReservation.UNIT_BYTES) {
      return;
    }
    MemoryReservation kept =
        MemoryReservation.forRequests(
            remote.context, remote.limits, () -> fail(MemoryReservation.limitExceeded()));
    written().onComplete(done -> kept.set(size));
    Future.any(head.future(), answer(), finished()).onComplete(done -> kept.close());
  }

  /** Completes when the message has been written or dropped. */
  final Future<?> written() {
    return Future.any(slot.written(), finished.future());
  }

  /** Completes when the server has begun to answer, or has had the whole request for a moment. */
  final Future<?> arrived() {
    return Future.any(
        head.future(), written().compose(done -> remote.vertx.timer(ARRIVAL_DELAY.toMillis())));
  }

  /** Returns a request's response. Fails if none comes, or if any other message is not accepted. */
  final Future<DecodeResult> answer() {
    return answer.future();
  }

  final Future<Void> finished() {
    return finished.future();
  }

  /** Returns the head of the response to the POST, once it has come. */
  final @Nullable HttpClientResponse head() {
    return head.future().result();
  }

  final boolean isAwaitingAnswer() {
    return id != null && !answer().isComplete() && !finished().isComplete();
  }

  final void read(HttpClientResponse response) {
    if (head.tryComplete(response) && response.statusCode() / 100 == 2) {
      onAccepted(response);
      if (id == null) {
        slot.schedule(LINGER_TIMEOUT, this::finish);
      }
    }
    if (!HttpRequestSlot.isEventStream(response)) {
      slot.readBody(response)
          .onComplete(body -> onResponseBody(response, body), this::onUnreachable);
    } else if (id == null) {
      finish();
    } else {
      SseParser events = new SseParser(remote.limits, this::onEvent, null);
      slot.readEvents(response, events)
          .onSuccess(
              cause -> {
                if (cause instanceof RpcException givenUp) {
                  fail(givenUp);
                } else if (isAwaitingAnswer()) {
                  onStreamEndedEarly(events);
                } else {
                  finish();
                }
              });
    }
  }

  /** Takes the head of a 2xx response to the POST. */
  void onAccepted(HttpClientResponse response) {}

  private void onEvent(DecodeResult decoded) {
    if (decoded instanceof RpcMessage error && namesNoCall(error) && isAwaitingAnswer()) {
      answerWithError(error);
    } else {
      receive(decoded);
    }
  }

  /** Tells whether this is an error without an id. In a POST's response, it is about that POST. */
  private static boolean namesNoCall(RpcMessage message) {
    return message.isResponse() && message.id().isNull();
  }

  void onStreamEndedEarly(SseParser events) {
    fail(remote.errors.badGateway("ended its stream before it answered. The call may have run."));
  }

  final void onResponseBody(HttpClientResponse response, @Nullable DecodeResult body) {
    head.tryComplete(response);
    if (body != null
        && !HttpFailures.mayQuoteSecrets(response)
        && body.parts().stream().anyMatch(this::isAnswer)) {
      receive(body);
    } else if (!isAwaitingAnswer() && (id != null || response.statusCode() / 100 == 2)) {
      finish();
    } else {
      onNoAnswer(response, body);
    }
  }

  /** Handles a response that neither answered a request nor accepted another message. */
  void onNoAnswer(HttpClientResponse response, @Nullable DecodeResult body) {
    if (body instanceof RpcMessage error
        && namesNoCall(error)
        && !HttpFailures.mayQuoteSecrets(response)
        && response.statusCode() != RpcException.TOO_LARGE) {
      answerWithError(error);
    } else {
      fail(HttpFailures.of(response, remote.errors));
    }
  }

  /** Makes an error the outcome, whatever its id: a server may refuse before it reads the id. */
  final void answerWithError(RpcMessage error) {
    if (id == null) {
      fail(requireNonNull(error.failure()));
    } else {
      onAnswer(RpcMessage.read(error.text().with("id", id), remote.limits));
    }
  }

  final void receive(DecodeResult decoded) {
    for (DecodeResult part : decoded.parts()) {
      if (!isAnswer(part)) {
        remote.receive(part);
      } else if (id != null && hasQuotedId(part)) {
        onAnswer(((RpcMessage) part).withId(id));
      } else {
        onAnswer(part);
      }
    }
  }

  private void onAnswer(DecodeResult response) {
    answer.complete(response);
    if (slot.isBusy()) {
      // The server should end the response now. One that does not must not keep the connection.
      slot.schedule(LINGER_TIMEOUT, this::finish);
    } else {
      finish();
    }
  }

  private boolean isAnswer(DecodeResult decoded) {
    JsonSlice answered = decoded.answeredId();
    return id != null
        && answered != null
        && isAwaitingAnswer()
        && (IdKey.of(id).equals(IdKey.of(answered)) || hasQuotedId(decoded));
  }

  /** Tells whether a server has turned the call's number into a string, as the SDK lets it. */
  private boolean hasQuotedId(DecodeResult decoded) {
    return decoded instanceof RpcMessage response
        && id != null
        && id.isNumber()
        && response.id().isString()
        && id.toString().equals(response.id().string());
  }

  final void onUnreachable(Throwable cause) {
    fail(remote.unreachable(cause));
  }

  final void fail(RpcException failure) {
    if (!finished().isComplete()) {
      answer.tryFail(failure);
      finish();
    }
  }

  /** Stops waiting, and drops the connection if it is still in use. */
  final void finish() {
    slot.close();
    finished.tryComplete();
  }
}
