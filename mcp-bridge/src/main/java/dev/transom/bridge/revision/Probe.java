package dev.transom.bridge.revision;

import dev.transom.bridge.session.Era;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;

/**
 * Finds out whether a server is sessionless, by asking it {@code server/discover}.
 *
 * <p>Any answer but a discovery says that it is not, and so does its exit. A server that is silent
 * may be ignoring the request or still starting, so it is also sent {@code initialize}. A wrong
 * "no" mends itself, as a {@link Handshake} that is refused finds out the rest.
 */
final class Probe {
  private static final Duration SILENCE = Duration.ofSeconds(2);
  private static final Duration TO_CATCH_UP = Duration.ofMillis(500);
  private static final Duration PATIENCE = Duration.ofSeconds(30);

  private final Pool pool;
  private final Worker worker;
  private final Promise<Boolean> verdict = Promise.promise();
  private final Alarm silence;
  private final Alarm deadline;
  private final boolean mayRepeat;
  private boolean greeted;
  private boolean decided;

  private Probe(Pool pool, boolean mayRepeat) {
    this.mayRepeat = mayRepeat;
    this.pool = pool;
    this.worker =
        pool.workers().stream()
            .filter(one -> one.isSessionless() && one.counts())
            .findFirst()
            .orElseGet(() -> pool.hire(null));
    this.silence = new Alarm(pool.context.owner(), this::greet);
    this.deadline = new Alarm(pool.context.owner(), () -> decide(false, false));
  }

  static Future<Boolean> isSessionless(Pool pool) {
    return run(new Probe(pool, true));
  }

  private static Future<Boolean> run(Probe probe) {
    probe.silence.ringWithin(SILENCE);
    probe.deadline.ringWithin(PATIENCE);
    probe
        .worker
        .ask(Revision.DISCOVER, Envelope.GATEWAY.stamp(Members.none()).build())
        .onSuccess(probe::judge);
    return probe.verdict.future();
  }

  private void greet() {
    greeted = true;
    worker
        .ask(Message.INITIALIZE, Handshake.GATEWAY)
        .onSuccess(
            welcome -> {
              if (welcome.failure() == null && !decided) {
                // A server of both eras may answer the two in either order.
                deadline.ringWithin(TO_CATCH_UP);
              }
            });
  }

  private void judge(Message response) {
    Failure failure = response.failure();
    if (failure != null && failure.code() == Failure.BAD_GATEWAY && mayRepeat) {
      // One failure may be chance, and the verdict is kept for long.
      if (stop()) {
        pool.context.runOnContext(v -> run(new Probe(pool, false)).onComplete(verdict));
      }
    } else if (failure == null || !Handshake.IN_ANY_ERA.contains(failure.code())) {
      decide(Results.isDiscovery(response), true);
    } else if (stop()) {
      verdict.fail(failure);
    }
  }

  private void decide(boolean sessionless, boolean answered) {
    if (!stop()) {
      return;
    }
    if (sessionless) {
      pool.server.era().remember(Era.Known.SESSIONLESS);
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
