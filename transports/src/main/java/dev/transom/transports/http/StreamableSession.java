package dev.transom.transports.http;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Future;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A session over Streamable HTTP (revisions 2025-03-26 to 2025-11-25).
 *
 * <p>When the server has forgotten it, a new one is opened with the same {@code initialize} and the
 * same {@link StandingRequests}. The client sees none of that, and its messages wait meanwhile.
 */
final class StreamableSession {
  private static final long GOODBYE_MILLIS = 2000;

  private final Remote remote;
  private final StandingRequests standing;
  private final Map<IdKey, JsonText> questions = new HashMap<>();
  private @Nullable Welcome welcome;
  private @Nullable Exchange greeting;
  private @Nullable GetStream stream;
  private boolean hasServed;
  private Future<?> renewal = Future.succeededFuture();

  StreamableSession(Remote remote) {
    this.remote = remote;
    this.standing = new StandingRequests(remote.limits, remote.log);
  }

  /** Tells whether the server has accepted an {@code initialize}. */
  boolean isOpen() {
    return welcome != null;
  }

  Map<String, String> headers() {
    // A server may want an answer of its own before it gives its welcome.
    HttpClientResponse head =
        greeting != null && greeting.isAwaitingAnswer() ? greeting.head() : null;
    if (head != null && head.getHeader(HttpLink.SESSION_ID) != null) {
      return Map.of(HttpLink.SESSION_ID, head.getHeader(HttpLink.SESSION_ID));
    }
    return welcome == null ? Map.of() : welcome.headers();
  }

  Exchange post(Message message) {
    if (message.isRequest() && message.is(Message.INITIALIZE)) {
      return greet(message);
    }
    SessionExchange exchange = new SessionExchange(remote, message);
    standing.note(message, exchange.answer());
    exchange
        .answer()
        .onSuccess(
            answer -> hasServed |= answer instanceof Message given && given.failure() == null);
    if (message.is(Message.INITIALIZED)) {
      exchange.finished().onComplete(done -> listen());
    }
    if (message.isResponse()) {
      // The renewal itself may be waiting for this.
      questions.remove(IdKey.of(message.id()));
      exchange.postIn(this, message);
    } else {
      renewal.onComplete(done -> exchange.postIn(this, message));
    }
    return exchange;
  }

  /** Notes the server's requests, which are withdrawn if it forgets the session. */
  void heard(Reading reading) {
    if (reading instanceof Message message
        && message.isRequest()
        && welcome != null
        && questions.size() < remote.limits.inFlight()) {
      questions.put(IdKey.of(message.id()), message.id().copy());
    }
  }

  private Exchange greet(Message initialize) {
    Exchange exchange = new SessionExchange(remote, initialize).post(initialize, Map.of());
    greeting = exchange;
    exchange
        .answer()
        .onSuccess(
            answer -> {
              if (answer instanceof Message accepted && accepted.failure() == null) {
                welcome = Welcome.of(initialize, requireNonNull(exchange.head()), accepted);
              }
            });
    return exchange;
  }

  private void listen() {
    if (stream != null) {
      stream.close();
    }
    stream = new GetStream(remote, this);
    stream.open();
  }

  /** If this fails, the forgotten id stays, so the next message comes here again. */
  Future<?> renew(String forgotten) {
    if (!renewal.isComplete()) {
      return renewal;
    } else if (!forgotten.equals(headers().get(HttpLink.SESSION_ID))) {
      return Future.succeededFuture();
    }
    renewal =
        accepted(bounded(greet(requireNonNull(welcome).greeting())))
            .compose(greeted -> own(Message.call(null, Message.INITIALIZED, null)).finished())
            .compose(confirmed -> restore());
    List<JsonText> orphans = List.copyOf(questions.values());
    questions.clear();
    orphans.forEach(
        id -> remote.receive(Message.cancellation(id, "The server has ended the session.")));
    return renewal;
  }

  private Future<?> restore() {
    listen();
    Future<Void> restored = Future.succeededFuture();
    for (Message request : standing.all()) {
      restored = restored.compose(previous -> repeat(request));
    }
    // A server that has forgotten a session has often been deployed anew. But if it forgets every
    // one
    // at once, the client's next list would only open another.
    if (hasServed && requireNonNull(welcome).offersTools()) {
      remote.receive(Message.listChanged("tools"));
    }
    hasServed = false;
    return restored;
  }

  private Future<Void> repeat(Message request) {
    return accepted(own(request))
        .onFailure(
            cause ->
                remote.log.warn(
                    "did not take " + request.method() + " again. " + cause.getMessage()))
        .otherwiseEmpty();
  }

  private Exchange own(Message message) {
    return bounded(new SessionExchange(remote, message).post(message, headers()));
  }

  /** No caller's time limit covers the exchanges of a renewal. */
  private Exchange bounded(Exchange exchange) {
    Duration limit = remote.limits.stall();
    String what = "took over " + Limits.seconds(limit) + " to open a new session. Try again later.";
    Line clock = remote.newLine();
    clock.after(limit, () -> exchange.fail(remote.log.failure(Failure.TIMEOUT, what)));
    exchange.finished().onComplete(done -> clock.close());
    return exchange;
  }

  private static Future<Void> accepted(Exchange exchange) {
    return exchange
        .answer()
        .compose(
            answer -> {
              Failure refusal =
                  answer instanceof Reading.Unfit unfit
                      ? unfit.failure()
                      : ((Message) answer).failure();
              return refusal == null ? Future.succeededFuture() : Future.failedFuture(refusal);
            });
  }

  /** Tells the server that it may forget the session. */
  Future<?> end() {
    return headers().containsKey(HttpLink.SESSION_ID)
        ? remote
            .client
            .request(
                remote
                    .options(HttpMethod.DELETE, remote.address.lastTarget(), headers())
                    .setTimeout(GOODBYE_MILLIS))
            .compose(request -> request.send().compose(HttpClientResponse::end))
        : Future.succeededFuture();
  }
}
