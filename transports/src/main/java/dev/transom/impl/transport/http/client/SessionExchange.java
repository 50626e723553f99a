package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An exchange of a {@link StreamableSession}. A stream that ends early is resumed from its last
 * event, but a message that may have arrived is never posted again.
 */
final class SessionExchange extends HttpExchange {
  private static final int MAX_RECONNECTS = 2;

  private final StreamableSession session;
  private final SseResumeState resumeState = new SseResumeState();
  private Map<String, String> headers = Map.of();

  SessionExchange(HttpLinkContext remote, StreamableSession session, RpcMessage message) {
    super(remote, message);
    this.session = session;
  }

  /** Posts the message with these headers, and reads the response. */
  HttpExchange post(RpcMessage message, Map<String, String> headers) {
    this.headers = headers;
    return post(remote.address, headers, message);
  }

  /** Posts the message in the session, or in the next one if the server has forgotten that. */
  void postInSession(RpcMessage message) {
    headers = session.headers();
    String sessionId = headers.get(HttpLink.SESSION_ID);
    slot.post(remote.address, headers, message)
        .onFailure(this::onUnreachable)
        .onSuccess(
            head -> {
              if (sessionId == null || head.statusCode() / 100 != 4) {
                read(head);
                return;
              }
              slot.readBody(head)
                  .onFailure(this::onUnreachable)
                  .onSuccess(
                      body -> {
                        if (HttpErrorClassifier.isUnknownSession(head, body)) {
                          postAgain(sessionId, message);
                        } else {
                          onResponseBody(head, body);
                        }
                      });
            });
  }

  /**
   * Renews the session and posts again. That is safe, as the server did not accept the message. A
   * response is dropped instead: its request belonged to the old session.
   */
  private void postAgain(String expiredId, RpcMessage message) {
    if (message.isResponse()) {
      finish();
    }
    session
        .renew(expiredId)
        .onComplete(
            done -> post(message, session.headers()), cause -> fail(RpcException.of(cause)));
  }

  @Override
  void onAccepted(HttpClientResponse response) {
    session.onAccepted(headers.get(HttpLink.SESSION_ID), response);
  }

  @Override
  void onNoAnswer(HttpClientResponse response, @Nullable DecodeResult body) {
    if (body instanceof RpcMessage error
        && HttpErrorClassifier.isFromSessionlessServer(response, error)) {
      answerWithError(error);
    } else if (response.statusCode() == 202) {
      session.awaitOnStream(this, HttpFailures.of(response, remote.errors));
    } else {
      super.onNoAnswer(response, body);
    }
  }

  @Override
  void onStreamEndedEarly(SseParser events) {
    resumeState.update(events);
    if (resumeState.isSet()) {
      resume(MAX_RECONNECTS);
    } else {
      super.onStreamEndedEarly(events);
    }
  }

  private void resume(int reconnects) {
    slot.schedule(
        resumeState.delay(),
        () ->
            slot.get(resumeState.addTo(originalSessionHeaders()))
                .onComplete(got -> onResumeResponse(got.result(), reconnects)));
  }

  /** Takes the response to the GET, or null if the server could not be reached. */
  private void onResumeResponse(@Nullable HttpClientResponse head, int reconnects) {
    if (head != null && HttpRequestSlot.isEventStream(head)) {
      read(head);
    } else if (reconnects > 0
        && (head == null || head.statusCode() == 429 || head.statusCode() >= 500)) {
      resume(reconnects - 1);
    } else {
      String how = head == null ? "could not be reached" : "answered HTTP " + head.statusCode();
      fail(
          remote.errors.badGateway(
              "ended its stream, and " + how + " when that was resumed. The call may have run."));
    }
  }

  /**
   * Returns the headers of the session that the message was posted in, as an event id is valid only
   * there. For {@code initialize}, the session id came with the response.
   */
  private Map<String, String> originalSessionHeaders() {
    Map<String, String> own = new HashMap<>(headers);
    own.computeIfAbsent(HttpLink.SESSION_ID, name -> NegotiatedSession.sessionId(head()));
    return own;
  }
}
