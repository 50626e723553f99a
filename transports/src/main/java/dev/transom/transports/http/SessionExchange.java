package dev.transom.transports.http;

import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.http.HttpClientResponse;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An exchange of a {@link StreamableSession}. A stream that ends early is resumed from its last
 * event, but a message that may have arrived is never posted again.
 */
final class SessionExchange extends Exchange {
  private static final int RECONNECTS = 2;

  private final Bookmark bookmark = new Bookmark();
  private Map<String, String> headers = Map.of();

  SessionExchange(Remote remote, Message message) {
    super(remote, message);
  }

  /** Posts the message with these headers, and takes what comes. */
  SessionExchange post(Message message, Map<String, String> headers) {
    this.headers = headers;
    line.post(remote.address, headers, message).onComplete(this::read, this::unreachable);
    return this;
  }

  /** Posts the message in the session, or in the next one if the server has forgotten that. */
  void postIn(StreamableSession session, Message message) {
    headers = session.headers();
    String sessionId = headers.get(HttpLink.SESSION_ID);
    line.post(remote.address, headers, message)
        .onFailure(this::unreachable)
        .onSuccess(
            head -> {
              if (sessionId == null || head.statusCode() / 100 != 4) {
                read(head);
                return;
              }
              line.readBody(head)
                  .onFailure(this::unreachable)
                  .onSuccess(
                      body -> {
                        if (Refusals.isOfSession(head, body)) {
                          postAgain(session, sessionId, message);
                        } else {
                          conclude(head, body);
                        }
                      });
            });
  }

  /**
   * A server that does not know the session has not taken the message, so it may go again. Only a
   * response may not: its question was the old session's.
   */
  private void postAgain(StreamableSession session, String forgotten, Message message) {
    if (message.isResponse()) {
      finish();
    }
    session
        .renew(forgotten)
        .onComplete(done -> post(message, session.headers()), cause -> fail(Failure.of(cause)));
  }

  @Override
  void unanswered(HttpClientResponse response, @Nullable Reading body) {
    if (body instanceof Message error && Refusals.isOfSessionlessServer(response, error)) {
      adopt(error);
    } else {
      super.unanswered(response, body);
    }
  }

  @Override
  void streamEndedEarly(EventStream events) {
    bookmark.moveTo(events);
    if (bookmark.isSet()) {
      resume(RECONNECTS);
    } else {
      super.streamEndedEarly(events);
    }
  }

  private void resume(int reconnects) {
    line.after(
        bookmark.delay(),
        () ->
            line.get(bookmark.addTo(ownSession()))
                .onComplete(
                    got -> {
                      if (got.succeeded() && Line.isEventStream(got.result())) {
                        read(got.result());
                      } else if (reconnects > 0
                          && (got.failed()
                              || got.result().statusCode() == 429
                              || got.result().statusCode() >= 500)) {
                        resume(reconnects - 1);
                      } else {
                        String how =
                            got.failed()
                                ? "could not be reached"
                                : "answered HTTP " + got.result().statusCode();
                        fail(
                            remote.log.failure(
                                Failure.BAD_GATEWAY,
                                "ended its stream, and "
                                    + how
                                    + " when that was resumed. The call may have run."));
                      }
                    }));
  }

  /**
   * An event id means nothing in a later session. That of {@code initialize} came with its head.
   */
  private Map<String, String> ownSession() {
    Map<String, String> own = new HashMap<>(headers);
    HttpClientResponse head = head();
    if (head != null) {
      own.computeIfAbsent(HttpLink.SESSION_ID, head::getHeader);
    }
    return own;
  }
}
