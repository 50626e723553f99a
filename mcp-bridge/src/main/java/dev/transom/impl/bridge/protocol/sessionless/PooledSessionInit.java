package dev.transom.impl.bridge.protocol.sessionless;

import static dev.transom.impl.bridge.protocol.SubscriptionFilter.uriParams;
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

/** Initializes a {@link PooledSession}, and keeps its roots, log level and subscriptions. */
final class PooledSessionInit {
  /** Time for a server to inspect its roots' folders, which it does before it uses them. */
  private static final Duration ROOTS_DELAY = Duration.ofMillis(100);

  final @Nullable JsonSlice roots;
  private final PooledSession session;
  private final JsonSlice capabilities;
  private final Map<String, Integer> subscriberCounts = new HashMap<>();
  private ShallowObject initializeResult = ShallowObject.none();
  private final Promise<Void> done = Promise.promise();
  private boolean started;
  private @Nullable String level;

  PooledSessionInit(PooledSession session, PooledCall first) {
    this(session, requireNonNull(first.capabilities), first.roots);
  }

  PooledSessionInit(PooledSession session, JsonSlice capabilities, @Nullable JsonSlice roots) {
    this.session = session;
    this.capabilities = capabilities.copy();
    this.roots = roots;
  }

  boolean accepts(PooledCall call) {
    boolean outdated =
        call.readsInitializeResult()
            && isDone()
            && session.pool.server.sharing() == Upstream.Sharing.PUBLISHED;
    return !outdated
        && capabilities.equals(call.capabilities)
        && (call.isolation == PooledCall.Isolation.NONE || Objects.equals(roots, call.roots));
  }

  /** Initializes once. Never completes on a refusal: the session then ends and fails its calls. */
  Future<?> done() {
    if (!started) {
      started = true;
      ShallowObject offered = McpCapabilities.withoutTasks(ShallowObject.of(capabilities));
      JsonSlice params = ProtocolNegotiator.initializeParams(offered.build());
      session.request(RpcMessage.INITIALIZE, params).onSuccess(this::onInitializeResponse);
    }
    return done.future();
  }

  private void onInitializeResponse(RpcMessage response) {
    if (response.failure() != null) {
      return;
    }
    initializeResult = ShallowObject.of(response.result());
    session.onInitialized();
    if (ShallowObject.of(capabilities).has("roots")) {
      // A starting server asks for roots. That must be over before a call could seem to cause it.
      session.request(RpcMessage.PING, null).onSuccess(pong -> onStarted());
    } else {
      done.complete();
    }
  }

  private void onStarted() {
    if (roots == null) {
      done.complete();
    } else {
      session.pool.clock.runAfter(ROOTS_DELAY, done::complete);
    }
  }

  @Nullable JsonSlice serverInfo() {
    return initializeResult.get("serverInfo");
  }

  ShallowObject serverCapabilities() {
    return McpCapabilities.withoutTasks(initializeResult.object("capabilities"));
  }

  boolean isDone() {
    return !initializeResult.isEmpty();
  }

  JsonSlice discovery() {
    return ResultTranslator.discovery(serverCapabilities())
        .put("instructions", initializeResult.get("instructions"))
        .build();
  }

  /** Completes when the server logs at this level, if it can be told to. */
  Future<?> setLogLevel(@Nullable String wanted) {
    if (wanted == null
        || (wanted.equals(level) && session.pool.isOwn())
        || !serverCapabilities().has("logging")) {
      return Future.succeededFuture();
    }
    level = wanted;
    return session.request(RpcMessage.SET_LEVEL, JsonSlice.object().put("level", wanted).build());
  }

  /** Subscribes, and gives the URI unless the server refuses. Needs an {@link #unsubscribe}. */
  Future<@Nullable String> subscribe(String uri) {
    subscriberCounts.merge(uri, 1, Integer::sum);
    return session
        .request(RpcMessage.SUBSCRIBE, uriParams(uri))
        .<@Nullable String>map(answer -> answer.failure() == null ? uri : null);
  }

  void unsubscribe(String uri) {
    if (subscriberCounts.computeIfPresent(uri, (key, count) -> count == 1 ? null : count - 1)
        == null) {
      session.request(RpcMessage.UNSUBSCRIBE, uriParams(uri));
    }
  }
}
