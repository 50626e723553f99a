package dev.transom.impl.pipeline;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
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
import org.jspecify.annotations.Nullable;

/**
 * The calls of one client that wait for its person to sign in. In a session, all that wait for one
 * server share one URL elicitation. It belongs to the client's event loop.
 */
final class SignInWaits {
  /** What the ids, the input keys and the states of its elicitations begin with. */
  static final String KEY = "transom-sign-in";

  static final Duration TIMEOUT = Duration.ofMinutes(10);
  static final int MAX_WAITS = 64;

  private final Context context;
  private final SessionCredentials credentials;
  private final Elicitations client;
  private final List<Wait> waits = new ArrayList<>(0);

  /** The id of the elicitation for each server. */
  private final Map<String, JsonSlice> elicitations = new HashMap<>(0);

  private record Wait(ServerConfig server, String since, Promise<Boolean> done) {}

  SignInWaits(Context context, SessionCredentials credentials, Elicitations client) {
    this.context = context;
    this.credentials = credentials;
    this.client = client;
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
    if (!elicitations.containsKey(server)) {
      elicitations.put(server, client.send(KEY, params, response -> onResponse(server, response)));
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

  private void onResponse(String server, RpcMessage response) {
    if (!Elicitations.isAccepted(response.result())) {
      waitsFor(server).forEach(wait -> end(wait, false));
    }
  }

  private void end(Wait wait, boolean signedIn) {
    if (!waits.remove(wait)) {
      return;
    }
    String server = wait.server.name();
    JsonSlice over = signedIn || waitsFor(server).isEmpty() ? elicitations.remove(server) : null;
    if (over != null) {
      client.withdraw(over);
      if (signedIn) {
        client.complete(over);
      }
    }
    wait.done.complete(signedIn);
  }
}
