package dev.transom.transports.http;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientResponse;
import java.net.URI;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A session over HTTP+SSE (revision 2024-11-05). One GET stream names the URL to post to, and then
 * carries all that the server says. The session is that stream, so it cannot be resumed.
 */
final class SseSession {
  private final Remote remote;
  private final Line stream;
  private final Consumer<Failure> onEnd;
  private final Promise<SseSession> opened = Promise.promise();
  private final Map<IdKey, Exchange> calls = new HashMap<>();
  private @Nullable Address endpoint;

  private SseSession(Remote remote, Consumer<Failure> onEnd) {
    this.remote = remote;
    this.stream = remote.newLine();
    this.onEnd = onEnd;
  }

  /** {@code onEnd} hears of the end of a session that did open. */
  static Future<SseSession> open(Remote remote, Duration patience, Consumer<Failure> onEnd) {
    SseSession session = new SseSession(remote, onEnd);
    session.awaitEndpoint(patience);
    session
        .stream
        .get(Map.of())
        .onComplete(session::read, cause -> session.end(remote.unreachable(cause)));
    return session.opened.future();
  }

  Exchange post(Message message) {
    SseExchange exchange = new SseExchange(remote, this, message);
    if (message.isRequest()) {
      IdKey key = IdKey.of(message.id());
      calls.put(key, exchange);
      exchange.finished().onComplete(done -> calls.remove(key, exchange));
    }
    return exchange.post(requireNonNull(endpoint), message);
  }

  private void awaitEndpoint(Duration patience) {
    stream.after(
        patience,
        () -> {
          if (remote.isPaused()) {
            awaitEndpoint(patience);
          } else {
            end("named no endpoint within " + Limits.seconds(patience) + ". Check its URL.");
          }
        });
  }

  private void read(HttpClientResponse head) {
    if (Line.isEventStream(head)) {
      stream
          .readEvents(head, new EventStream(remote.limits, this::receive, this::setEndpoint))
          .onSuccess(over -> streamEnded());
    } else if (head.statusCode() / 100 == 2) {
      end("answered with no event stream. Check its URL.");
    } else {
      end(HttpFailures.of(head, remote.log));
    }
  }

  private void setEndpoint(String reference) {
    URI url = Address.resolve(remote.address.url(), reference);
    if (url == null) {
      end(
          "named an endpoint that is no URL of its own origin. Give the gateway's config the"
              + " scheme, host and port that the server calls itself by.");
    } else {
      stream.stopWaiting();
      endpoint = new Address(url);
      opened.tryComplete(this);
    }
  }

  private void receive(Reading reading) {
    if (!opened.future().succeeded()) {
      return;
    }
    for (Reading part : reading.parts()) {
      JsonText id = part.answeredId();
      if (id == null) {
        remote.receive(part);
        continue;
      }
      // A call that is not here has had its answer, or was cancelled.
      Exchange call = calls.get(IdKey.of(id));
      if (call != null && call.isAwaitingAnswer()) {
        call.receive(part);
      }
    }
  }

  private void streamEnded() {
    end(
        endpoint == null
            ? "ended its event stream before it named an endpoint. Check its URL."
            : "ended its event stream, and with it the session. A call that was open may have"
                + " run.");
  }

  void end(String what) {
    end(remote.log.failure(Failure.BAD_GATEWAY, what));
  }

  private void end(Failure reason) {
    stream.close();
    if (opened.future().succeeded()) {
      remote.log.warn("is gone. " + reason.getMessage());
      onEnd.accept(reason);
    } else {
      opened.tryFail(reason);
    }
  }
}
