package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * One call of a session at a sessionless server. Each {@code input_required} result becomes
 * requests to the client, and the call is made again with their answers. The client never sees the
 * state.
 */
final class Rounds {
  private static final int MOST = 100;
  private static final long PAUSE_MILLIS = 100;
  private static final long LONGEST_PAUSE_MILLIS = 2000;

  private final Emulator emulator;
  private final Message request;
  private final Alarm pause;

  /** The request to the server, or those to the client, that the call waits for. */
  private final Set<JsonText> open = new HashSet<>(2);

  private Members answers = Members.none();
  private @Nullable JsonText state;
  private int rounds;
  private int pauses;
  private boolean stopped;

  Rounds(Emulator emulator, Message request) {
    this.emulator = emulator;
    this.request = request;
    this.pause = new Alarm(emulator.host.context().owner(), this::start);
  }

  void start() {
    JsonText number = emulator.nextNumber();
    open.add(number);
    emulator.callServer(
        number,
        request.method(),
        Members.of(request.params())
            .put("requestState", state)
            .putUnlessEmpty("inputResponses", answers),
        response -> {
          open.remove(number);
          take(response);
        });
  }

  private void take(Message response) {
    Members result = Members.of(response.result());
    if (!Results.INPUT_REQUIRED.equals(result.string(Results.TYPE))) {
      emulator.finish(Results.toSession(request, response).withId(request.id()));
      return;
    }
    Members questions = result.object("inputRequests");
    state = result.has("requestState") ? result.get("requestState") : null;
    answers = Members.none();
    if (questions.isEmpty() && state != null) {
      // The server wants time. The session's limits on a call end this.
      pause.ringWithin(Duration.ofMillis(Math.min(PAUSE_MILLIS * ++pauses, LONGEST_PAUSE_MILLIS)));
    } else if (++rounds > MOST) {
      fail(Failure.BAD_GATEWAY, "still wants more input after " + MOST + " rounds.");
    } else if (questions.isEmpty()
        || questions.names().stream()
            .anyMatch(key -> questions.object(key).string("method") == null)) {
      fail(Failure.BAD_GATEWAY, "wants input, and does not say which.");
    } else {
      askAll(questions);
    }
  }

  /** An answer may come at once, so all are counted before the first is asked. */
  private void askAll(Members questions) {
    Map<String, JsonText> numbers = new LinkedHashMap<>();
    questions.names().forEach(key -> numbers.put(key, emulator.nextNumber()));
    open.addAll(numbers.values());
    numbers.forEach(
        (key, number) -> {
          if (!stopped) {
            ask(key, number, questions.object(key));
          }
        });
  }

  private void ask(String key, JsonText number, Members question) {
    String method = requireNonNull(question.string("method"));
    Members params = question.object("params");
    if ("url".equals(params.string("mode")) && !params.has("elicitationId")) {
      params.put("elicitationId", UUID.randomUUID().toString());
    }
    emulator.askClient(
        number,
        method,
        params.isEmpty() ? null : params.build(),
        response -> {
          Failure failure = response.failure();
          open.remove(number);
          if (failure != null) {
            // The revision has no way to tell the server of an error.
            fail(
                failure.code() > 0 ? failure.code() : Failure.INTERNAL_ERROR,
                "needs an answer to " + method + ", and got none: " + failure.getMessage());
            return;
          }
          answers.put(key, response.result());
          if (open.isEmpty()) {
            start();
          }
        });
  }

  private void fail(int code, String what) {
    Failure failure = emulator.host.server().failure(code, what);
    stop(failure.getMessage());
    emulator.finish(Message.error(request.id(), failure));
  }

  void stop(String reason) {
    stopped = true;
    pause.cancel();
    List.copyOf(open).forEach(number -> emulator.cancel(number, reason));
  }
}
