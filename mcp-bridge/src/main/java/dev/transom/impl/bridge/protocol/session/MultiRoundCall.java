package dev.transom.impl.bridge.protocol.session;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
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
  private static final int MAX_ROUNDS = 100;
  private static final long POLL_DELAY_MILLIS = 100;
  private static final long MAX_POLL_DELAY_MILLIS = 2000;

  private final SessionEmulator emulator;
  private final RpcMessage request;
  private final DeadlineTimer pollTimer;

  /** Counts the request, which is kept for the next round. */
  private final MemoryReservation memory;

  /** The request to the server, or those to the client, that the call waits for. */
  private final Set<JsonSlice> pending = new HashSet<>(2);

  private ShallowObject inputResponses = ShallowObject.none();
  private @Nullable JsonSlice state;
  private int rounds;
  private int polls;
  private boolean stopped;

  MultiRoundCall(SessionEmulator emulator, RpcMessage request) {
    this.emulator = emulator;
    this.request = request;
    this.pollTimer = new DeadlineTimer(emulator.host.context().owner(), this::start);
    this.memory =
        MemoryReservation.forRequests(
            emulator.host.context(),
            emulator.host.limits(),
            () -> fail(MemoryReservation.limitExceeded()));
    memory.set(request.size());
  }

  void start() {
    JsonSlice id = emulator.nextId();
    pending.add(id);
    ShallowObject params = ShallowObject.of(request.params());
    params.put("requestState", state).putUnlessEmpty("inputResponses", inputResponses);
    emulator.callServer(id, request.method(), params, response -> onServerResponse(id, response));
  }

  private void onServerResponse(JsonSlice id, RpcMessage response) {
    pending.remove(id);
    RpcException failure = response.failure();
    if (rounds + polls > 0 && failure != null && failure.code() == RpcException.UNAUTHORIZED) {
      // A 401 says that a call has not run, so it would be made again after a sign-in.
      fail(
          RpcException.BAD_GATEWAY,
          "refused its credential in the middle of the call, which may have run.");
      return;
    }
    ShallowObject result = ShallowObject.of(response.result());
    if (!ResultTranslator.INPUT_REQUIRED.equals(result.string(ResultTranslator.TYPE))) {
      stop("The call has been answered.");
      emulator.finish(ResultTranslator.toSession(request, response).withId(request.id()));
      return;
    }
    ShallowObject inputRequests = result.object("inputRequests");
    state = result.has("requestState") ? result.get("requestState") : null;
    inputResponses = ShallowObject.none();
    if (inputRequests.isEmpty() && state != null) {
      // The server asks to be polled. The session's limits on a call end this.
      pollTimer.fireWithin(
          Duration.ofMillis(Math.min(POLL_DELAY_MILLIS * ++polls, MAX_POLL_DELAY_MILLIS)));
    } else if (++rounds > MAX_ROUNDS) {
      fail(RpcException.BAD_GATEWAY, "still wants more input after " + MAX_ROUNDS + " rounds.");
    } else if (inputRequests.isEmpty()
        || inputRequests.names().stream()
            .anyMatch(key -> inputRequests.object(key).string("method") == null)) {
      fail(RpcException.BAD_GATEWAY, "wants input, and does not say which.");
    } else {
      requestInputs(inputRequests);
    }
  }

  /** Sends the input requests. A response may come at once, so all are counted first. */
  private void requestInputs(ShallowObject inputRequests) {
    Map<String, JsonSlice> ids = new LinkedHashMap<>();
    inputRequests.names().forEach(key -> ids.put(key, emulator.nextId()));
    pending.addAll(ids.values());
    for (String key : ids.keySet()) {
      if (!stopped) {
        requestInput(key, requireNonNull(ids.get(key)), inputRequests.object(key));
      }
    }
  }

  private void requestInput(String key, JsonSlice id, ShallowObject inputRequest) {
    String method = requireNonNull(inputRequest.string("method"));
    ShallowObject params = inputRequest.object("params");
    if ("url".equals(params.string("mode")) && !params.has("elicitationId")) {
      params.put("elicitationId", UUID.randomUUID().toString());
    }
    JsonSlice given = params.isEmpty() ? null : params.build();
    emulator.callClient(id, method, given, response -> onInput(key, id, method, response));
  }

  private void onInput(String key, JsonSlice id, String method, RpcMessage response) {
    RpcException failure = response.failure();
    pending.remove(id);
    if (failure != null) {
      // The revision has no way to tell the server of an error.
      int code = failure.code() > 0 ? failure.code() : RpcException.INTERNAL_ERROR;
      fail(code, "needs an answer to " + method + ", and got none: " + failure.getMessage());
      return;
    }
    inputResponses.put(key, response.result());
    if (pending.isEmpty()) {
      start();
    }
  }

  private void fail(int code, String what) {
    fail(emulator.host.server().failure(code, what));
  }

  private void fail(RpcException failure) {
    if (!stopped) {
      stop(failure.getMessage());
      emulator.finish(request.errorResponse(failure));
    }
  }

  void stop(String reason) {
    stopped = true;
    memory.close();
    pollTimer.cancel();
    List.copyOf(pending).forEach(id -> emulator.cancel(id, reason));
  }
}
