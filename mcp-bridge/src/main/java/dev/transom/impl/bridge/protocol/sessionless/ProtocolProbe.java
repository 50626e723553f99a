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
 * may be ignoring the request or still starting, so it is also sent {@code initialize}. A wrong
 * "no" is corrected later, when the server refuses a {@link ProtocolNegotiator}.
 */
final class ProtocolProbe {
  private static final Duration INITIALIZE_DELAY = Duration.ofSeconds(2);
  private static final Duration DISCOVER_GRACE = Duration.ofMillis(500);
  private static final Duration PROBE_TIMEOUT = Duration.ofSeconds(30);

  private final SessionPool pool;
  private final PooledSession session;
  private final Promise<Boolean> result = Promise.promise();
  private final DeadlineTimer timer;
  private final boolean mayRetry;
  private boolean initializeSent;
  private boolean decided;

  private ProtocolProbe(SessionPool pool, boolean mayRetry) {
    this.mayRetry = mayRetry;
    this.pool = pool;
    this.session =
        pool.sessions().stream()
            .filter(pooled -> pooled.isSessionless() && pooled.countsTowardLimit())
            .findFirst()
            .orElseGet(() -> pool.open(null));
    this.timer = new DeadlineTimer(pool.context.owner(), this::onTimer);
    timer.fireWithin(INITIALIZE_DELAY);
    JsonSlice params = RequestMeta.GATEWAY.addTo(ShallowObject.none()).build();
    session.request(McpRevision.DISCOVER, params).onSuccess(this::onDiscoverResponse);
  }

  static Future<Boolean> isSessionless(SessionPool pool) {
    return new ProtocolProbe(pool, true).result.future();
  }

  private void onTimer() {
    if (initializeSent) {
      decide(false, false);
      return;
    }
    initializeSent = true;
    timer.fireWithin(PROBE_TIMEOUT.minus(INITIALIZE_DELAY));
    session
        .request(RpcMessage.INITIALIZE, ProtocolNegotiator.GATEWAY_PARAMS)
        .onSuccess(
            response -> {
              if (response.failure() == null && !decided) {
                // A server of both kinds may answer the two in either order.
                timer.fireWithin(DISCOVER_GRACE);
              }
            });
  }

  private void onDiscoverResponse(RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null && failure.code() == RpcException.BAD_GATEWAY && mayRetry) {
      // One failure may be chance, and the result is kept for long.
      if (stop()) {
        pool.context.runOnContext(
            v -> new ProtocolProbe(pool, false).result.future().onComplete(result));
      }
    } else if (failure == null
        || !ProtocolNegotiator.REVISION_NEUTRAL_CODES.contains(failure.code())) {
      decide(ResultTranslator.isDiscovery(response), true);
    } else if (stop()) {
      result.fail(failure);
    }
  }

  private void decide(boolean sessionless, boolean answered) {
    if (!stop()) {
      return;
    }
    if (sessionless) {
      pool.server.protocol().set(Support.SESSIONLESS);
    }
    // What a server does after both a discovery and an initialize is not defined.
    if (initializeSent || !answered || (!sessionless && (!pool.isOwn() || !session.isUnused()))) {
      session.closeWhenUnused();
    } else if (!sessionless) {
      session.markUninitialized();
    }
    // By then a session whose process has exited is known to have ended.
    pool.context.runOnContext(v -> result.complete(sessionless));
  }

  /** Stops the timer. Returns false if it had stopped before. */
  private boolean stop() {
    boolean first = !decided;
    decided = true;
    timer.cancel();
    return first;
  }
}
