package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The sessions with one server that calls with no session run on.
 *
 * <p>A job takes the oldest worker that suits it, so calls that do not overlap meet the same
 * process. Another worker starts only when none suits, and past a few, jobs wait in order.
 */
final class SessionPool {
  private static final int MOST_PROCESSES = 8;
  private static final int MOST_PLACES_AT_A_SHARED_SERVER = 64;
  private static final Duration QUIET = Duration.ofSeconds(5);

  final Context context;
  final Clock clock;
  final Upstream server;
  final Limits limits;
  final Set<ListenCall> listens = new LinkedHashSet<>();
  private final Runnable onChange;
  private final List<PooledSession> workers = new ArrayList<>();
  private final Set<PooledCall> waiting = new LinkedHashSet<>();
  private final DeadlineTimer patience;

  /** Whether the server asks for roots outside any call, and so means to keep them. */
  boolean keepsRoots;

  /** What each {@code requestState} begins with. */
  String mark = "";

  private int quietPeriods;
  private long waitingBytes;
  private boolean paused;
  private boolean dispatching;
  private boolean changed;
  private @Nullable RpcException ending;

  SessionPool(Context context, Upstream server, Limits limits, Runnable onChange) {
    this.context = context;
    this.clock = Clock.of(context.owner());
    this.server = server;
    this.limits = limits;
    this.onChange = onChange;
    this.patience = new DeadlineTimer(context.owner(), this::expire);
  }

  List<PooledSession> workers() {
    return List.copyOf(workers);
  }

  boolean isOwn() {
    return server.sharing() == Upstream.Sharing.OWN;
  }

  void submit(PooledCall job) {
    if (ending != null) {
      job.fail(ending);
    } else if (waitingBytes >= limits.burstBytes()) {
      job.fail(server.queueFull());
    } else {
      job.since = clock.now();
      waiting.add(job);
      waitingBytes += job.size;
      dispatch();
    }
  }

  /**
   * A call that was given up may yet ask something, which must not meet the next call. A process is
   * replaced for that. A shared server cannot be, so it is given a while to itself. After that, the
   * hub still lets a question through only to the same worker.
   */
  void keepApart(PooledSession gaveUp) {
    if (isOwn()) {
      gaveUp.retire();
    } else if (workers.remove(gaveUp)) {
      workers.add(0, gaveUp);
      quietPeriods++;
      clock.runAfter(
          QUIET,
          () -> {
            quietPeriods--;
            dispatch();
          });
    }
  }

  void withdraw(PooledCall job) {
    if (waiting.remove(job)) {
      waitingBytes -= job.size;
    }
  }

  /** Gives a worker to each job that can have one. What it sets off may call it again. */
  void dispatch() {
    changed = true;
    if (dispatching) {
      return;
    }
    dispatching = true;
    try {
      while (changed) {
        changed = false;
        List.copyOf(waiting).forEach(this::place);
      }
    } finally {
      dispatching = false;
    }
    if (!waiting.isEmpty()) {
      patience.fireBy(waiting.iterator().next().since + limits.call().toNanos());
    }
    onChange.run();
  }

  private void place(PooledCall job) {
    if (!waiting.contains(job)
        || (quietPeriods > 0 && job.need == PooledCall.Isolation.EXCLUSIVE)) {
      return;
    }
    PooledSession worker = workers.stream().filter(one -> one.suits(job)).findFirst().orElse(null);
    if (worker == null && makeRoom()) {
      worker = hire(job);
    }
    if (worker != null && !worker.isFull()) {
      withdraw(job);
      worker.take(job);
    }
  }

  private boolean makeRoom() {
    if (workers.stream().filter(PooledSession::counts).count()
        < (isOwn() ? MOST_PROCESSES : MOST_PLACES_AT_A_SHARED_SERVER)) {
      return true;
    }
    Optional<PooledSession> unused =
        workers.stream().filter(worker -> worker.counts() && worker.isUnused()).findFirst();
    unused.ifPresent(PooledSession::dismiss);
    return unused.isPresent();
  }

  /** Starts a worker for a job, or with none, one that has no session. */
  PooledSession hire(@Nullable PooledCall job) {
    PooledSession worker = new PooledSession(this, job);
    workers.add(worker);
    return worker;
  }

  void forget(PooledSession worker) {
    workers.remove(worker);
    dispatch();
  }

  private void expire() {
    for (PooledCall job : List.copyOf(waiting)) {
      if (clock.now() - job.since >= limits.call().toNanos()) {
        withdraw(job);
        job.fail(
            server.failure(
                RpcException.TIMEOUT,
                "was busy with other calls for "
                    + Limits.seconds(limits.call())
                    + ", so this one has not run. Try again later."));
      }
    }
    dispatch();
  }

  boolean isFull() {
    return waitingBytes >= limits.queueBytes() || workers.stream().anyMatch(PooledSession::isFull);
  }

  boolean isPaused() {
    return paused;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    workers().forEach(PooledSession::adjustPause);
  }

  void end(RpcException reason) {
    ending = reason;
    patience.cancel();
    List<PooledCall> left = List.copyOf(waiting);
    left.forEach(this::withdraw);
    left.forEach(job -> job.fail(reason));
    workers().forEach(worker -> worker.end(reason));
  }
}
