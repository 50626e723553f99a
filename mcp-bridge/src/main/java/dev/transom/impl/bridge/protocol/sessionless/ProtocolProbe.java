package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.DetectedProtocol.Support;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;

/**
 * Finds out whether a server is sessionless, by asking it {@code server/discover}.
 *
 * <p>Any answer but a discovery says that it is not, and so does its exit. A server that is silent
 * may be ignoring the request, or still starting. To tell which, it is sent requests that nearly
 * every server answers. These are sessionless too, because {@code initialize} would tie a server of
 * both kinds to sessions, and its process would have to be started again. Only a server that stays
 * silent for long is sent {@code initialize}.
 *
 * <p>A wrong "no" is corrected later, when the server refuses a {@link ProtocolNegotiator}.
 */
final class ProtocolProbe {
  private static final Duration PING_AFTER = Duration.ofSeconds(2);
  private static final Duration INITIALIZE_AFTER = Duration.ofSeconds(15);
  private static final Duration GIVE_UP_AFTER = Duration.ofSeconds(30);
  private static final Duration DISCOVER_GRACE = Duration.ofMillis(500);

  private final SessionPool pool;
  private final JsonSlice capabilities;
  private final PooledSession session;
  private final Promise<Boolean> result = Promise.promise();
  private final DeadlineTimer timer;
  private final boolean mayRetry;
  private State state = State.DISCOVERING;

  private enum State {
    DISCOVERING,
    PINGING,
    /** Only a discovery that comes before the timer fires can still make it sessionless. */
    CONCLUDING,
    DECIDED
  }

  private ProtocolProbe(SessionPool pool, JsonSlice capabilities, boolean mayRetry) {
    this.mayRetry = mayRetry;
    this.pool = pool;
    this.capabilities = capabilities;
    this.session =
        pool.sessions().stream()
            .filter(pooled -> pooled.isSessionless() && pooled.countsTowardLimit())
            .findFirst()
            .orElseGet(() -> pool.open(null));
    this.timer = new DeadlineTimer(pool.context.owner(), this::onTimer);
    timer.fireWithin(PING_AFTER);
    ask(McpRevision.DISCOVER).onSuccess(this::onDiscoverResponse);
  }

  /** Takes the capabilities of the client whose call would be the first on the probed process. */
  static Future<Boolean> isSessionless(SessionPool pool, JsonSlice capabilities) {
    return start(pool, capabilities, true);
  }

  private static Future<Boolean> start(SessionPool pool, JsonSlice capabilities, boolean mayRetry) {
    RpcException ended = pool.endReason();
    return ended == null
        ? new ProtocolProbe(pool, capabilities, mayRetry).result.future()
        : Future.failedFuture(ended);
  }

  private Future<RpcMessage> ask(String method) {
    return session.request(method, RequestMeta.GATEWAY.addTo(ShallowObject.none()).build());
  }

  private void onTimer() {
    switch (state) {
      case DISCOVERING -> {
        state = State.PINGING;
        timer.fireWithin(INITIALIZE_AFTER.minus(PING_AFTER));
        // A server that ignores unknown methods may not know ping either.
        ask(RpcMessage.PING).onSuccess(this::onOtherResponse);
        ask(RpcMessage.LIST_TOOLS).onSuccess(this::onOtherResponse);
      }
      case PINGING -> {
        state = State.CONCLUDING;
        timer.fireWithin(GIVE_UP_AFTER.minus(INITIALIZE_AFTER));
        session.initialize(capabilities).onSuccess(done -> onStarted());
      }
      case CONCLUDING, DECIDED -> decide(false);
    }
  }

  /**
   * The gateway's own errors, whose codes are positive, do not show that the server has started.
   */
  private void onOtherResponse(RpcMessage response) {
    RpcException failure = response.failure();
    if (failure == null || failure.code() < 0) {
      onStarted();
    }
  }

  /** Waits a little longer for the discovery, as a server may answer in any order. */
  private void onStarted() {
    if (state != State.DECIDED) {
      state = State.CONCLUDING;
      timer.fireWithin(DISCOVER_GRACE);
    }
  }

  private void onDiscoverResponse(RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null && failure.code() == RpcException.BAD_GATEWAY && mayRetry) {
      // One failure may be chance, and the result is kept for long.
      if (stop()) {
        pool.context.runOnContext(v -> start(pool, capabilities, false).onComplete(result));
      }
    } else if (failure == null
        || !ProtocolNegotiator.REVISION_NEUTRAL_CODES.contains(failure.code())) {
      decide(ResultTranslator.isDiscovery(response));
    } else if (stop()) {
      result.fail(failure);
    }
  }

  private void decide(boolean sessionless) {
    if (!stop()) {
      return;
    }
    if (sessionless) {
      pool.server.protocol().set(Support.SESSIONLESS);
    }
    // What a sessionless server does after an initialize is not defined.
    boolean initialized = session.init != null;
    if (sessionless ? initialized : !pool.isOwn() || !session.isUnused()) {
      session.closeWhenUnused();
    } else if (!sessionless && !initialized) {
      session.markUninitialized();
    }
    // By then a session whose process has exited is known to have ended.
    pool.context.runOnContext(v -> result.complete(sessionless));
  }

  /** Stops the timer. Returns false if it had stopped before. */
  private boolean stop() {
    boolean first = state != State.DECIDED;
    state = State.DECIDED;
    timer.cancel();
    return first;
  }
}
