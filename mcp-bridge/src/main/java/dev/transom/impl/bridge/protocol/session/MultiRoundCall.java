package dev.transom.impl.bridge.protocol.session;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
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
final class MultiRoundCall {
  private static final int MOST = 100;
  private static final long PAUSE_MILLIS = 100;
  private static final long LONGEST_PAUSE_MILLIS = 2000;

  private final SessionEmulator emulator;
  private final RpcMessage request;
  private final DeadlineTimer pause;

  /** The request to the server, or those to the client, that the call waits for. */
  private final Set<JsonSlice> open = new HashSet<>(2);

  private ShallowObject answers = ShallowObject.none();
  private @Nullable JsonSlice state;
  private int rounds;
  private int pauses;
  private boolean stopped;

  MultiRoundCall(SessionEmulator emulator, RpcMessage request) {
    this.emulator = emulator;
    this.request = request;
    this.pause = new DeadlineTimer(emulator.host.context().owner(), this::start);
  }

  void start() {
    JsonSlice number = emulator.nextNumber();
    open.add(number);
    emulator.callServer(
        number,
        request.method(),
        ShallowObject.of(request.params())
            .put("requestState", state)
            .putUnlessEmpty("inputResponses", answers),
        response -> {
          open.remove(number);
          take(response);
        });
  }

  private void take(RpcMessage response) {
    ShallowObject result = ShallowObject.of(response.result());
    if (!ResultTranslator.INPUT_REQUIRED.equals(result.string(ResultTranslator.TYPE))) {
      emulator.finish(ResultTranslator.toSession(request, response).withId(request.id()));
      return;
    }
    ShallowObject questions = result.object("inputRequests");
    state = result.has("requestState") ? result.get("requestState") : null;
    answers = ShallowObject.none();
    if (questions.isEmpty() && state != null) {
      // The server wants time. The session's limits on a call end this.
      pause.fireWithin(Duration.ofMillis(Math.min(PAUSE_MILLIS * ++pauses, LONGEST_PAUSE_MILLIS)));
    } else if (++rounds > MOST) {
      fail(RpcException.BAD_GATEWAY, "still wants more input after " + MOST + " rounds.");
    } else if (questions.isEmpty()
        || questions.names().stream()
            .anyMatch(key -> questions.object(key).string("method") == null)) {
      fail(RpcException.BAD_GATEWAY, "wants input, and does not say which.");
    } else {
      askAll(questions);
    }
  }

  /** An answer may come at once, so all are counted before the first is asked. */
  private void askAll(ShallowObject questions) {
    Map<String, JsonSlice> numbers = new LinkedHashMap<>();
    questions.names().forEach(key -> numbers.put(key, emulator.nextNumber()));
    open.addAll(numbers.values());
    numbers.forEach(
        (key, number) -> {
          if (!stopped) {
            ask(key, number, questions.object(key));
          }
        });
  }

  private void ask(String key, JsonSlice number, ShallowObject question) {
    String method = requireNonNull(question.string("method"));
    ShallowObject params = question.object("params");
    if ("url".equals(params.string("mode")) && !params.has("elicitationId")) {
      params.put("elicitationId", UUID.randomUUID().toString());
    }
    emulator.askClient(
        number,
        method,
        params.isEmpty() ? null : params.build(),
        response -> {
          RpcException failure = response.failure();
          open.remove(number);
          if (failure != null) {
            // The revision has no way to tell the server of an error.
            fail(
                failure.code() > 0 ? failure.code() : RpcException.INTERNAL_ERROR,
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
    RpcException failure = emulator.host.server().failure(code, what);
    stop(failure.getMessage());
    emulator.finish(RpcMessage.error(request.id(), failure));
  }

  void stop(String reason) {
    stopped = true;
    pause.cancel();
    List.copyOf(open).forEach(number -> emulator.cancel(number, reason));
  }
}
