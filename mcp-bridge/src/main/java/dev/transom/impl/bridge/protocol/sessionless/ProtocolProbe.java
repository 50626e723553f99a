package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.transport.flow.DeadlineTimer;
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
 * "no" mends itself, as a {@link ProtocolNegotiator} that is refused finds out the rest.
 */
final class ProtocolProbe {
  private static final Duration SILENCE = Duration.ofSeconds(2);
  private static final Duration TO_CATCH_UP = Duration.ofMillis(500);
  private static final Duration PATIENCE = Duration.ofSeconds(30);

  private final SessionPool pool;
  private final PooledSession worker;
  private final Promise<Boolean> verdict = Promise.promise();
  private final DeadlineTimer silence;
  private final DeadlineTimer deadline;
  private final boolean mayRepeat;
  private boolean greeted;
  private boolean decided;

  private ProtocolProbe(SessionPool pool, boolean mayRepeat) {
    this.mayRepeat = mayRepeat;
    this.pool = pool;
    this.worker =
        pool.workers().stream()
            .filter(one -> one.isSessionless() && one.counts())
            .findFirst()
            .orElseGet(() -> pool.hire(null));
    this.silence = new DeadlineTimer(pool.context.owner(), this::greet);
    this.deadline = new DeadlineTimer(pool.context.owner(), () -> decide(false, false));
  }

  static Future<Boolean> isSessionless(SessionPool pool) {
    return run(new ProtocolProbe(pool, true));
  }

  private static Future<Boolean> run(ProtocolProbe probe) {
    probe.silence.fireWithin(SILENCE);
    probe.deadline.fireWithin(PATIENCE);
    probe
        .worker
        .ask(McpRevision.DISCOVER, RequestMeta.GATEWAY.addTo(ShallowObject.none()).build())
        .onSuccess(probe::judge);
    return probe.verdict.future();
  }

  private void greet() {
    greeted = true;
    worker
        .ask(RpcMessage.INITIALIZE, ProtocolNegotiator.GATEWAY_PARAMS)
        .onSuccess(
            welcome -> {
              if (welcome.failure() == null && !decided) {
                // A server of both eras may answer the two in either order.
                deadline.fireWithin(TO_CATCH_UP);
              }
            });
  }

  private void judge(RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null && failure.code() == RpcException.BAD_GATEWAY && mayRepeat) {
      // One failure may be chance, and the verdict is kept for long.
      if (stop()) {
        pool.context.runOnContext(v -> run(new ProtocolProbe(pool, false)).onComplete(verdict));
      }
    } else if (failure == null
        || !ProtocolNegotiator.REVISION_NEUTRAL_CODES.contains(failure.code())) {
      decide(ResultTranslator.isDiscovery(response), true);
    } else if (stop()) {
      verdict.fail(failure);
    }
  }

  private void decide(boolean sessionless, boolean answered) {
    if (!stop()) {
      return;
    }
    if (sessionless) {
      pool.server.protocol().set(DetectedProtocol.Support.SESSIONLESS);
    }
    // What a server does after requests of both eras is not defined.
    if (greeted || !answered || (!sessionless && (!pool.isOwn() || !worker.isUnused()))) {
      worker.dismiss();
    } else if (!sessionless) {
      worker.awaitGreeting();
    }
    // By then a worker whose process has exited is known to have ended.
    pool.context.runOnContext(v -> verdict.complete(sessionless));
  }

  /** Returns false if it had stopped before. */
  private boolean stop() {
    boolean first = !decided;
    decided = true;
    silence.cancel();
    deadline.cancel();
    return first;
  }
}
