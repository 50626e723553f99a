package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import io.vertx.core.http.HttpClientResponse;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The stream on which the server of a {@link StreamableSession} speaks unasked. It comes back after
 * every break, until the server refuses it for good.
 */
final class NotificationStream {
  private static final int LONGEST_PAUSE_SECONDS = 5;

  private final HttpLinkContext remote;
  private final StreamableSession session;
  private final Map<String, String> headers;
  private final HttpRequestSlot line;
  private final SseResumeState bookmark = new SseResumeState();
  private boolean hasStreamed;
  private int failures;

  NotificationStream(HttpLinkContext remote, StreamableSession session) {
    this.remote = remote;
    this.session = session;
    this.headers = session.headers();
    this.line = remote.newLine();
  }

  void open() {
    line.get(bookmark.addTo(headers)).onComplete(this::read, cause -> backOff(0));
  }

  void close() {
    line.close();
  }

  private void read(HttpClientResponse head) {
    if (!HttpRequestSlot.isEventStream(head)) {
      line.readBody(head).onComplete(body -> refused(head, body), cause -> backOff(0));
      return;
    }
    hasStreamed = true;
    failures = 0;
    SseParser events = new SseParser(remote.limits, remote::receive, null);
    line.readEvents(head, events)
        .onSuccess(
            over -> {
              bookmark.moveTo(events);
              line.after(bookmark.delay(), this::open);
            });
  }

  private void refused(HttpClientResponse head, @Nullable DecodeResult body) {
    int status = head.statusCode();
    String sessionId = headers.get(HttpLink.SESSION_ID);
    // A server that has never had a stream may say 404 to every GET, in every new session too.
    if (hasStreamed && sessionId != null && HttpErrorClassifier.isOfSession(head, body)) {
      session.renew(sessionId).onFailure(cause -> backOff(0));
    } else if ((status == 400 || status == 410) && bookmark.isSet()) {
      bookmark.clear();
      line.after(bookmark.delay(), this::open);
    } else if (status >= 500 || status == 429 || (hasStreamed && status == 409)) {
      backOff(HttpFailures.retryAfterMillis(head));
    } else {
      close();
      if (status != 405) {
        remote.log.warn("has no stream. " + HttpFailures.of(head, remote.errors).getMessage());
      }
    }
  }

  private void backOff(long askedMillis) {
    failures = Math.min(failures + 1, LONGEST_PAUSE_SECONDS);
    line.after(Duration.ofMillis(Math.max(askedMillis, failures * 1000L)), this::open);
  }
}
