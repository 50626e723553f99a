package dev.transom.transports.http;

import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.http.HttpClientResponse;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An exchange of an {@link SseSession}. The POST is only accepted: the stream has the answer. */
final class SseExchange extends Exchange {
  private final SseSession session;

  SseExchange(Remote remote, SseSession session, Message message) {
    super(remote, message);
    this.session = session;
  }

  SseExchange post(Address address, Message message) {
    line.post(address, Map.of(), message).onComplete(this::read, this::unreachable);
    return this;
  }

  @Override
  void streamEndedEarly(EventStream events) {
    // Some servers label even an empty acceptance as a stream.
  }

  @Override
  void unanswered(HttpClientResponse response, @Nullable Reading body) {
    if (Refusals.isOfSession(response, body)) {
      session.end(
          "answered HTTP "
              + response.statusCode()
              + ": it has forgotten the session. Call again to open a new one.");
    } else if (response.statusCode() / 100 != 2) {
      super.unanswered(response, body);
    }
  }
}
