package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The session that a {@link PooledSession} holds for sessionless clients with equal capabilities.
 */
final class PooledSessionInit {
  /** Servers look at their roots' folders before they use them. */
  private static final Duration TO_TAKE_ROOTS = Duration.ofMillis(100);

  final @Nullable JsonSlice roots;
  private final PooledSession worker;
  private final JsonSlice capabilities;
  private final Map<String, Integer> followers = new HashMap<>();
  private ShallowObject welcome = ShallowObject.none();
  private @Nullable Future<?> done;
  private @Nullable String level;

  PooledSessionInit(PooledSession worker, PooledCall first) {
    this.worker = worker;
    this.capabilities = requireNonNull(first.capabilities).copy();
    this.roots = first.roots;
  }

  boolean suits(PooledCall job) {
    boolean outdated =
        job.readsWelcome()
            && isDone()
            && worker.pool.server.sharing() == Upstream.Sharing.PUBLISHED;
    return !outdated
        && capabilities.equals(job.capabilities)
        && (job.need == PooledCall.Isolation.NONE || Objects.equals(roots, job.roots));
  }

  /** Never completes if the server refuses: the worker then ends, and fails its jobs. */
  Future<?> done() {
    if (done == null) {
      Promise<Void> greeted = Promise.promise();
      done = greeted.future();
      ShallowObject offered = McpCapabilities.withoutTasks(ShallowObject.of(capabilities));
      worker
          .ask(RpcMessage.INITIALIZE, ProtocolNegotiator.initializeParams(offered.build()))
          .onSuccess(
              answer -> {
                if (answer.failure() == null) {
                  welcome = ShallowObject.of(answer.result());
                  worker.greeted();
                  (offered.has("roots") ? startUp() : Future.succeededFuture())
                      .onSuccess(quiet -> greeted.complete());
                }
              });
    }
    return done;
  }

  /** Servers ask for roots as they start. That must be over before a call could be blamed. */
  private Future<?> startUp() {
    return worker
        .ask(RpcMessage.PING, null)
        .compose(
            pong ->
                roots == null
                    ? Future.succeededFuture()
                    : Future.future(
                        taken -> worker.pool.clock.runAfter(TO_TAKE_ROOTS, taken::complete)));
  }

  @Nullable JsonSlice serverInfo() {
    return welcome.get("serverInfo");
  }

  ShallowObject serverCapabilities() {
    return McpCapabilities.withoutTasks(welcome.object("capabilities"));
  }

  boolean isDone() {
    return !welcome.isEmpty();
  }

  JsonSlice discovery() {
    return ResultTranslator.discovery(serverCapabilities())
        .put("instructions", welcome.get("instructions"))
        .build();
  }

  /** Completes when the server logs at this level, if it can be told to. */
  Future<?> logAt(@Nullable String wanted) {
    if (wanted == null
        || (wanted.equals(level) && worker.pool.isOwn())
        || !serverCapabilities().has("logging")) {
      return Future.succeededFuture();
    }
    level = wanted;
    return worker.ask(RpcMessage.SET_LEVEL, JsonSlice.object().put("level", wanted).build());
  }

  /** Tells whether the server reports on the resource. Each call needs an {@link #unfollow}. */
  Future<Boolean> follow(String uri) {
    followers.merge(uri, 1, Integer::sum);
    return worker.ask(RpcMessage.SUBSCRIBE, about(uri)).map(answer -> answer.failure() == null);
  }

  void unfollow(String uri) {
    if (followers.computeIfPresent(uri, (key, count) -> count == 1 ? null : count - 1) == null) {
      worker.ask(RpcMessage.UNSUBSCRIBE, about(uri));
    }
  }

  private static JsonSlice about(String uri) {
    return JsonSlice.object().put("uri", uri).build();
  }
}
