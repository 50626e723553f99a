package dev.transom.transports.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * One POST and what comes back for it, or the GET stream on which a server speaks unasked.
 *
 * <p>A request always ends in an answer: the server's, or an error. A stream that ends early is
 * resumed from its last event id, but a message that may have arrived is never posted again.
 */
final class Exchange {
  private static final String JSON = "application/json";
  private static final String EVENTS = "text/event-stream";
  private static final Duration RETRY = Duration.ofSeconds(1);
  private static final Duration SHORTEST_RETRY = Duration.ofMillis(50);
  private static final Duration TO_ARRIVE = Duration.ofMillis(500);
  private static final Duration LINGER = Duration.ofSeconds(1);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(5);
  private static final Pattern FORGOTTEN = Pattern.compile("(?i)session|not initialized");
  private static final int MAX_REDIRECTS = 3;

  private enum Kind {
    INITIALIZE,
    REQUEST,
    ONE_WAY,
    LISTENING
  }

  private final HttpLink link;
  private final Kind kind;
  private final JsonText id;
  private final Promise<Void> written = Promise.promise();
  private final Promise<Void> finished = Promise.promise();
  private final Promise<Void> headed = Promise.promise();
  private final Promise<Void> answer = Promise.promise();
  private final Alarm alarm;
  private @Nullable String session;

  /** Whether this is a part of opening a new session, whose client must not see it. */
  private boolean silent;

  private boolean renewed;
  private boolean streamed;
  private @Nullable Message unsent;
  private @Nullable HttpClientRequest request;
  private @Nullable HttpClientResponse response;
  private @Nullable String lastEventId;
  private Duration retry = RETRY;
  private int redirects;
  private int failures;
  private boolean answered;

  private Exchange(HttpLink link, Kind kind, @Nullable Message message) {
    this.link = link;
    this.kind = kind;
    this.unsent = message;
    this.id = message == null ? JsonText.NULL : message.id().copy();
    this.alarm = new Alarm(link.vertx, this::ring);
  }

  static Exchange posting(HttpLink link, Message message) {
    Kind kind =
        !message.isRequest()
            ? Kind.ONE_WAY
            : message.is(Message.INITIALIZE) ? Kind.INITIALIZE : Kind.REQUEST;
    return new Exchange(link, kind, message);
  }

  static Exchange renewing(HttpLink link, Message message) {
    Exchange exchange = posting(link, message);
    exchange.silent = true;
    exchange.renewed = true;
    return exchange;
  }

  static Exchange listening(HttpLink link) {
    return new Exchange(link, Kind.LISTENING, null);
  }

  Future<Void> written() {
    return written.future();
  }

  /** Completes when the server has begun to answer, or has had the whole request for a moment. */
  Future<?> arrived() {
    return Future.any(
        headed.future(), written.future().compose(done -> link.vertx.timer(TO_ARRIVE.toMillis())));
  }

  Future<Void> finished() {
    return finished.future();
  }

  /** For {@code initialize}: succeeds if the server has accepted it. */
  Future<Void> answer() {
    return answer.future();
  }

  boolean isListening() {
    return kind == Kind.LISTENING;
  }

  boolean awaits(JsonText requestId) {
    return isRequest() && !answered && IdKey.of(id).equals(IdKey.of(requestId));
  }

  private boolean isRequest() {
    return kind == Kind.REQUEST || kind == Kind.INITIALIZE;
  }

  void start() {
    if (!link.isOpen() || finished.future().isComplete()) {
      finish();
      return;
    }
    session = kind == Kind.INITIALIZE ? null : link.sessionId();
    RequestOptions options =
        unsent == null
            ? link.options(HttpMethod.GET).putHeader("Accept", EVENTS)
            : link.options(HttpMethod.POST)
                .putHeader("Accept", JSON + ", " + EVENTS)
                .putHeader("Content-Type", JSON);
    if (session == null) {
      options.removeHeader(HttpLink.SESSION_ID);
    }
    if (lastEventId != null) {
      options.putHeader("Last-Event-ID", lastEventId);
    }
    link.client.request(options).onComplete(this::write, this::unreachable);
  }

  private void write(HttpClientRequest connected) {
    request = connected;
    connected.exceptionHandler(reportedByTheResponse -> {});
    if (finished.future().isComplete()) {
      connected.reset();
      return;
    }
    connected.response().onComplete(this::read, this::unreachable);
    if (unsent == null) {
      connected.end();
    } else {
      connected
          .end(Buffer.buffer(unsent.size()).setBytes(0, unsent.text().buffer()))
          .onComplete(done -> written.tryComplete());
    }
  }

  private void read(HttpClientResponse head) {
    int status = head.statusCode();
    String type = requireNonNullElse(head.getHeader("Content-Type"), "").toLowerCase(Locale.ROOT);
    head.exceptionHandler(reportedByTheEnd -> {});
    if ((status == 307 || status == 308)
        && redirects++ < MAX_REDIRECTS
        && link.redirect(head.getHeader("Location"))) {
      start();
      return;
    }
    if (status == 404 && mayRenew()) {
      renew();
      return;
    }
    // Only the body of a 400 tells whether the message must go again.
    unsent = status == 400 ? unsent : null;
    response = head;
    headed.tryComplete();
    if (status == 410 && isListening() && lastEventId != null) {
      lastEventId = null;
      resume();
    } else if (status == 200 && type.startsWith(EVENTS) && kind == Kind.ONE_WAY) {
      finish();
    } else if (status == 200 && type.startsWith(EVENTS)) {
      readEvents(head);
    } else {
      readBody(head);
    }
    setPaused(link.isHolding());
  }

  private boolean mayRenew() {
    return session != null && (unsent != null ? !renewed : streamed && isListening());
  }

  /** The specification says 404, and the official examples say 400 with words like these. */
  private static boolean isAboutSession(@Nullable Reading refusal) {
    Failure failure =
        refusal instanceof Message message && message.isResponse() ? message.failure() : null;
    String text =
        failure != null
            ? failure.getMessage()
            : refusal instanceof Reading.Noise noise ? noise.text() : "";
    return FORGOTTEN.matcher(text).find();
  }

  /**
   * A server that does not know the session has not taken the message, so it may go again. Only a
   * response may not: its question was the old session's.
   */
  private void renew() {
    renewed = true;
    request = null;
    if (unsent != null && unsent.isResponse()) {
      finish();
    }
    link.renew(requireNonNull(session))
        .onComplete(
            done -> start(),
            cause -> {
              if (isListening()) {
                backOff();
              } else {
                fail(Failure.of(cause));
              }
            });
  }

  private void readEvents(HttpClientResponse head) {
    streamed = true;
    failures = 0;
    EventStream events = new EventStream(link.limits, this::receive);
    head.handler(chunk -> events.append(chunk.getBytes()));
    head.end()
        .onComplete(
            ended -> {
              request = null;
              response = null;
              lastEventId = events.lastId() == null ? lastEventId : events.lastId();
              retry = requireNonNullElse(events.retry(), retry);
              if (answered) {
                finish();
              } else if (kind == Kind.LISTENING || lastEventId != null) {
                resume();
              } else {
                fail(
                    link.log.failure(
                        Failure.BAD_GATEWAY,
                        "ended its stream before it answered. The call may have run."));
              }
            });
  }

  private void ring() {
    if (answered) {
      finish();
    } else {
      start();
    }
  }

  private void backOff() {
    request = null;
    if (!finished.future().isComplete()) {
      Duration pause = RETRY.multipliedBy(++failures);
      alarm.ringWithin(pause.compareTo(LONGEST_PAUSE) < 0 ? pause : LONGEST_PAUSE);
    }
  }

  private void resume() {
    if (!finished.future().isComplete()) {
      alarm.ringWithin(retry.compareTo(SHORTEST_RETRY) < 0 ? SHORTEST_RETRY : retry);
    }
  }

  private void readBody(HttpClientResponse head) {
    Assembler body = new Assembler(link.limits);
    head.handler(chunk -> body.append(chunk.getBytes(), 0, chunk.length()));
    head.end()
        .onComplete(
            ended -> {
              request = null;
              Reading reading = body.finish();
              int status = head.statusCode();
              if (status == 400 && mayRenew() && isAboutSession(reading)) {
                renew();
                return;
              } else if (isListening()
                  && (status >= 500 || status == 429 || (streamed && status == 409))) {
                backOff();
                return;
              }
              // The text of a refusal may repeat a key that the caller is not meant to see.
              if (reading != null
                  && isAnswer(reading)
                  && status != 401
                  && status != 403
                  && status != 429) {
                receive(reading);
              }
              boolean accepted =
                  kind == Kind.ONE_WAY
                      ? status / 100 == 2
                      : kind == Kind.LISTENING && status == 405;
              if (answered || accepted) {
                finish();
              } else {
                fail(HttpFailures.of(head, link.log));
              }
            },
            this::unreachable);
  }

  private boolean isAnswer(Reading reading) {
    return (reading instanceof Message message && message.isResponse() && awaits(message.id()))
        || (reading instanceof Reading.Unfit unfit
            && unfit.isResponse()
            && unfit.id() != null
            && awaits(unfit.id()));
  }

  private void receive(Reading reading) {
    if (isAnswer(reading)) {
      answered = true;
      // The server should end the stream now. One that does not must not keep the connection.
      alarm.ringWithin(LINGER);
      if (kind == Kind.INITIALIZE) {
        welcome(reading);
        return;
      }
    }
    link.receive(reading);
  }

  private void welcome(Reading reading) {
    Failure failure =
        reading instanceof Message message
            ? message.failure()
            : ((Reading.Unfit) reading).failure();
    if (failure == null) {
      link.welcome(
          requireNonNull(response).getHeader(HttpLink.SESSION_ID),
          requireNonNull(((Message) reading).result()));
    }
    if (!silent) {
      link.receive(reading);
    }
    answer.complete(null, failure);
  }

  private void unreachable(Throwable cause) {
    if (isListening()) {
      backOff();
    } else if (!finished.future().isComplete()) {
      link.logUnreachable(cause);
      fail(HttpFailures.of(cause, link.log));
    }
  }

  private void fail(Failure failure) {
    if (finished.future().isComplete()) {
      return;
    }
    answer.tryFail(failure);
    finish();
    if (isRequest() && !silent) {
      link.receive(Message.error(id, failure));
    } else if (!silent) {
      link.log.warn(
          (kind == Kind.LISTENING ? "has no stream. " : "lost a message. ") + failure.getMessage());
    }
  }

  void setPaused(boolean paused) {
    if (response != null && request != null) {
      if (paused) {
        response.pause();
      } else {
        response.resume();
      }
    }
  }

  /** Stops waiting, and drops the connection if it is still in use. */
  void finish() {
    link.forget(this);
    alarm.cancel();
    written.tryComplete();
    if (finished.tryComplete() && request != null) {
      request.reset();
    }
  }
}
