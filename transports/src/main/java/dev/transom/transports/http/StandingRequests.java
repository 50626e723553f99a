package dev.transom.transports.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The requests whose effect lasts as long as a session: its subscriptions and its log level. */
final class StandingRequests {
  private static final String SET_LEVEL = "logging/setLevel";
  private static final String SUBSCRIBE = "resources/subscribe";
  private static final String UNSUBSCRIBE = "resources/unsubscribe";

  private final Limits limits;
  private final ServerLog log;
  private final Map<String, Message> bySubject = new LinkedHashMap<>();
  private long bytes;
  private long count;

  StandingRequests(Limits limits, ServerLog log) {
    this.limits = limits;
    this.log = log;
  }

  void note(Message request, Future<Reading> answer) {
    if (request.is(UNSUBSCRIBE)) {
      answer.onComplete(done -> drop(subject(request)));
    } else if (request.is(SUBSCRIBE) || request.is(SET_LEVEL)) {
      answer.onSuccess(
          response -> {
            if (response instanceof Message message && message.failure() == null) {
              keep(request);
            }
          });
    }
  }

  /** Returns the requests that bring a new session to where the old one was. */
  List<Message> all() {
    return List.copyOf(bySubject.values());
  }

  private void keep(Message request) {
    // An id of its own: the client may use the old one again.
    Message kept = request.withId(JsonText.quote("transom-restore-" + ++count));
    drop(subject(kept));
    if (bytes + cost(kept) > limits.queueBytes()) {
      log.warn("has more subscriptions than a new session would get back (limits.queueBytes).");
    } else {
      bySubject.put(subject(kept), kept);
      bytes += cost(kept);
    }
  }

  private void drop(String subject) {
    Message dropped = bySubject.remove(subject);
    bytes -= dropped == null ? 0 : cost(dropped);
  }

  private static String subject(Message request) {
    return request.is(SET_LEVEL)
        ? "level"
        : "uri " + requireNonNullElse(request.param("uri"), JsonText.NULL).string();
  }

  private static long cost(Message request) {
    return (long) request.size() + Backlog.OVERHEAD;
  }
}
