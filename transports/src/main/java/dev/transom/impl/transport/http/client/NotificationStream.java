package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpClientResponse;
import java.time.Duration;
import java.util.HashMap;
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
  private final HttpRequestSlot slot;
  private final SseResumeState resumeState = new SseResumeState();
  private final Map<HttpExchange, RpcException> awaited = new HashMap<>();
  private Map<String, String> headers;
  private boolean hasStreamed;
  private boolean closed;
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
      failAwaited();
    } else {
      backOff(0);
    }
  }

  /** Sets the headers of the next connection. */
  void setHeaders(Map<String, String> changed) {
    headers = changed;
  }

  /** Fails a call that is to be answered here, if the stream is given up first. */
  void await(HttpExchange call, RpcException ifClosed) {
    if (closed || awaitsSignIn) {
      call.fail(ifClosed);
    } else {
      awaited.put(call, ifClosed);
      call.finished().onComplete(done -> awaited.remove(call));
    }
  }

  void close() {
    closed = true;
    slot.close();
    failAwaited();
  }

  private void failAwaited() {
    Map.copyOf(awaited).forEach(HttpExchange::fail);
  }

  private void read(HttpClientResponse head) {
    if (!HttpRequestSlot.hasContent(head)) {
      slot.readBody(head).onComplete(body -> onRefused(head, body), cause -> backOff(0));
      return;
    }
    // A response of another type counts as a stream once it has had a message.
    hasStreamed |= HttpRequestSlot.isEventStream(head);
    failures = 0;
    SseParser events = new SseParser(remote.limits, this::receive, null);
    slot.readEvents(head, events)
        .onSuccess(
            cause -> {
              if (cause instanceof RpcException unreadable && unreadable.blamesUpstream()) {
                giveUp(unreadable);
              } else if (hasStreamed) {
                resumeState.update(events);
                slot.schedule(resumeState.delay(), this::open);
              } else {
                onRefused(head, null);
              }
            });
  }

  private void receive(DecodeResult decoded) {
    hasStreamed = true;
    remote.receive(decoded);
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
    } else if (status == 405) {
      close();
    } else {
      giveUp(HttpFailures.of(head, remote.errors));
    }
  }

  private void giveUp(RpcException reason) {
    close();
    remote.log.warn("has no stream. " + reason.getMessage());
  }

  private void backOff(long retryAfterMillis) {
    failures = Math.min(failures + 1, MAX_BACKOFF_SECONDS);
    slot.schedule(Duration.ofMillis(Math.max(retryAfterMillis, failures * 1000L)), this::open);
  }
}
