package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An exchange of an {@link SseSession}. The POST is only accepted: the stream has the answer. */
final class SseExchange extends HttpExchange {
  private final SseSession session;

  SseExchange(HttpLinkContext remote, SseSession session, RpcMessage message) {
    super(remote, message);
    this.session = session;
  }

  SseExchange post(RedirectableUrl address, RpcMessage message) {
    line.post(address, Map.of(), message).onComplete(this::read, this::unreachable);
    return this;
  }

  @Override
  void streamEndedEarly(SseParser events) {
    // Some servers label even an empty acceptance as a stream.
  }

  @Override
  void unanswered(HttpClientResponse response, @Nullable DecodeResult body) {
    if (HttpErrorClassifier.isOfSession(response, body)) {
      session.end(
          "answered HTTP "
              + response.statusCode()
              + ": it has forgotten the session. Call again to open a new one.");
    } else if (response.statusCode() / 100 != 2) {
      super.unanswered(response, body);
    }
  }
}
