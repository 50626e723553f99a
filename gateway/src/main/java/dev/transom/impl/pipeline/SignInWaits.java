package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.SessionCredentials;
import dev.transom.impl.upstream.UpstreamCredential;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The calls of one client that wait for its person to sign in. In a session, all that wait for one
 * server share one URL elicitation. It belongs to the client's event loop.
 */
final class SignInWaits {
  static final Duration TIMEOUT = Duration.ofMinutes(10);
  static final int MAX_WAITS = 64;

  private final Context context;
  private final SessionCredentials credentials;
  private final Consumer<RpcMessage> toClient;
  private final List<Wait> waits = new ArrayList<>(0);
  private final Map<String, Elicitation> elicitations = new HashMap<>(0);

  private record Wait(ServerConfig server, String since, Promise<Boolean> done) {}

  /** Its id is also that of its request. */
  private record Elicitation(JsonSlice id, boolean answered) {}

  SignInWaits(Context context, SessionCredentials credentials, Consumer<RpcMessage> toClient) {
    this.context = context;
    this.credentials = credentials;
    this.toClient = toClient;
  }

  /** Returns a text that differs after each sign-in, and is the same on every node. */
  static String stamp(UpstreamCredential credential) {
    return String.valueOf(credential.savedAt());
  }

  /**
   * Completes with true when the person has saved another credential, and with false if they
   * decline or take too long, or the call ends.
   *
   * @param since the {@link #stamp} of the credential that does not do
   * @param ask the params of the elicitation to send, or null if the client has been asked
   */
  Future<Boolean> await(
      ServerConfig server, String since, @Nullable ShallowObject ask, Future<?> callEnded) {
    if (waits.size() >= MAX_WAITS) {
      return Future.succeededFuture(false);
    }
    Wait wait = new Wait(server, since, Promise.promise());
    waits.add(wait);
    Clock clock = Clock.of(context.owner());
    long timer = clock.runAfter(TIMEOUT, () -> end(wait, false));
    wait.done.future().onComplete(done -> clock.cancel(timer));
    callEnded.onComplete(ended -> end(wait, false));
    // Later, as the session that has failed the call may be in the middle of its end.
    context.runOnContext(
        v ->
            check(wait)
                .onSuccess(
                    checked -> {
                      if (ask != null && waits.contains(wait)) {
                        elicit(server.name(), ask);
                      }
                    }));
    return wait.done.future();
  }

  private void elicit(String server, ShallowObject params) {
    JsonSlice id = JsonSlice.quote("transom-sign-in-" + UUID.randomUUID());
    if (elicitations.putIfAbsent(server, new Elicitation(id, false)) == null) {
      toClient.accept(
          RpcMessage.call(id, McpCapabilities.ELICIT, params.put("elicitationId", id).build()));
    }
  }

  private Future<?> check(Wait wait) {
    if (stamp(credentials.current(wait.server)).equals(wait.since)) {
      return Future.succeededFuture();
    }
    Promise<Void> checked = Promise.promise();
    credentials
        .isComplete(wait.server)
        .onSuccess(
            complete ->
                context.runOnContext(
                    v -> {
                      if (complete) {
                        end(wait, true);
                      }
                      checked.complete();
                    }));
    return checked.future();
  }

  void onCredentialChanged(String server) {
    waitsFor(server).forEach(wait -> check(wait));
  }

  private List<Wait> waitsFor(String server) {
    return waits.stream().filter(wait -> wait.server.name().equals(server)).toList();
  }

  /** Takes a client's response, and returns whether it was to one of these elicitations. */
  boolean onResponse(RpcMessage response) {
    for (Map.Entry<String, Elicitation> entry : elicitations.entrySet()) {
      JsonSlice id = entry.getValue().id;
      if (IdKey.of(id).equals(IdKey.of(response.id()))) {
        entry.setValue(new Elicitation(id, true));
        if (!isAccepted(response.result())) {
          waitsFor(entry.getKey()).forEach(wait -> end(wait, false));
        }
        return true;
      }
    }
    return false;
  }

  static boolean isAccepted(@Nullable JsonSlice elicitResult) {
    return "accept".equals(ShallowObject.of(elicitResult).string("action"));
  }

  private void end(Wait wait, boolean signedIn) {
    if (!waits.remove(wait)) {
      return;
    }
    String server = wait.server.name();
    Elicitation over = signedIn || waitsFor(server).isEmpty() ? elicitations.remove(server) : null;
    if (over != null && !over.answered) {
      toClient.accept(RpcMessage.cancellation(over.id, "The call does not wait any more."));
    }
    if (over != null && signedIn) {
      JsonSlice params = JsonSlice.object().put("elicitationId", over.id).build();
      toClient.accept(RpcMessage.call(null, "notifications/elicitation/complete", params));
    }
    wait.done.complete(signedIn);
  }
}
