package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpClientResponse;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The GET stream of a {@link StreamableSession}, for the messages that belong to no call. It
 * reconnects after every break, until the server refuses it for good.
 */
final class NotificationStream {
  private static final int MAX_BACKOFF_SECONDS = 5;

  private final HttpLinkContext remote;
  private final StreamableSession session;
  private final Map<String, String> headers;
  private final HttpRequestSlot slot;
  private final SseResumeState resumeState = new SseResumeState();
  private boolean hasStreamed;
  private int failures;
  private boolean awaitsSignIn;
  private @Nullable String refusedToken;

  NotificationStream(HttpLinkContext remote, StreamableSession session) {
    this.remote = remote;
    this.session = session;
    this.headers = session.headers();
    this.slot = remote.newSlot();
  }

  void open() {
    slot.get(resumeState.addTo(headers)).onComplete(this::read, this::onUnreachable);
  }

  /** Opens the stream again if it has waited for a sign-in, and the link has a new token. */
  void onCallServed() {
    if (awaitsSignIn && !Objects.equals(refusedToken, remote.lastToken())) {
      awaitsSignIn = false;
      open();
    }
  }

  private void onUnreachable(Throwable cause) {
    if (cause instanceof RpcException refusal && refusal.code() == RpcException.UNAUTHORIZED) {
      awaitsSignIn = true;
      refusedToken = remote.lastToken();
    } else {
      backOff(0);
    }
  }

  void close() {
    slot.close();
  }

  private void read(HttpClientResponse head) {
    if (!HttpRequestSlot.isEventStream(head)) {
      slot.readBody(head).onComplete(body -> onRefused(head, body), cause -> backOff(0));
      return;
    }
    hasStreamed = true;
    failures = 0;
    SseParser events = new SseParser(remote.limits, remote::receive, null);
    slot.readEvents(head, events)
        .onSuccess(
            ended -> {
              resumeState.update(events);
              slot.schedule(resumeState.delay(), this::open);
            });
  }

  private void onRefused(HttpClientResponse head, @Nullable DecodeResult body) {
    int status = head.statusCode();
    String sessionId = headers.get(HttpLink.SESSION_ID);
    // A server that has never had a stream may say 404 to every GET, in every new session too.
    if (hasStreamed && sessionId != null && HttpErrorClassifier.isUnknownSession(head, body)) {
      session.renew(sessionId).onFailure(cause -> backOff(0));
    } else if ((status == 400 || status == 410) && resumeState.isSet()) {
      resumeState.clear();
      slot.schedule(resumeState.delay(), this::open);
    } else if (status >= 500 || status == 429 || (hasStreamed && status == 409)) {
      backOff(HttpFailures.retryAfterMillis(head));
    } else {
      close();
      if (status != 405) {
        remote.log.warn("has no stream. " + HttpFailures.of(head, remote.errors).getMessage());
      }
    }
  }

  private void backOff(long retryAfterMillis) {
    failures = Math.min(failures + 1, MAX_BACKOFF_SECONDS);
    slot.schedule(Duration.ofMillis(Math.max(retryAfterMillis, failures * 1000L)), this::open);
  }
}
