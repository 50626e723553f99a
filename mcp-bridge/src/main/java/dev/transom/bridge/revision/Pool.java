package dev.transom.bridge.revision;

import dev.transom.bridge.session.Server;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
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
final class Pool {
  private static final int MOST_PROCESSES = 8;
  private static final int MOST_PLACES_AT_A_SHARED_SERVER = 64;
  private static final long QUIET_MILLIS = 5000;

  final Context context;
  final Server server;
  final Limits limits;
  final Set<Listen> listens = new LinkedHashSet<>();
  private final Runnable onChange;
  private final List<Worker> workers = new ArrayList<>();
  private final Set<Job> waiting = new LinkedHashSet<>();
  private final Alarm patience;

  /** Whether the server asks for roots outside any call, and so means to keep them. */
  boolean keepsRoots;

  /** What each {@code requestState} begins with. */
  String mark = "";

  private int quietPeriods;
  private long waitingBytes;
  private boolean paused;
  private boolean dispatching;
  private boolean changed;
  private @Nullable Failure ending;

  Pool(Context context, Server server, Limits limits, Runnable onChange) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.onChange = onChange;
    this.patience = new Alarm(context.owner(), this::expire);
  }

  List<Worker> workers() {
    return List.copyOf(workers);
  }

  boolean isOwn() {
    return server.sharing() == Server.Sharing.OWN;
  }

  void submit(Job job) {
    if (ending != null) {
      job.fail(ending);
    } else if (waitingBytes >= limits.burstBytes()) {
      job.fail(server.crowded());
    } else {
      job.since = System.nanoTime();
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
  void keepApart(Worker gaveUp) {
    if (isOwn()) {
      gaveUp.retire();
    } else if (workers.remove(gaveUp)) {
      workers.add(0, gaveUp);
      quietPeriods++;
      context
          .owner()
          .setTimer(
              QUIET_MILLIS,
              id -> {
                quietPeriods--;
                dispatch();
              });
    }
  }

  void withdraw(Job job) {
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
      patience.ringBy(waiting.iterator().next().since + limits.call().toNanos());
    }
    onChange.run();
  }

  private void place(Job job) {
    if (!waiting.contains(job) || (quietPeriods > 0 && job.need == Job.Need.SOLITUDE)) {
      return;
    }
    Worker worker = workers.stream().filter(one -> one.suits(job)).findFirst().orElse(null);
    if (worker == null && makeRoom()) {
      worker = hire(job);
    }
    if (worker != null && !worker.isFull()) {
      withdraw(job);
      worker.take(job);
    }
  }

  private boolean makeRoom() {
    if (workers.stream().filter(Worker::counts).count()
        < (isOwn() ? MOST_PROCESSES : MOST_PLACES_AT_A_SHARED_SERVER)) {
      return true;
    }
    Optional<Worker> unused =
        workers.stream().filter(worker -> worker.counts() && worker.isUnused()).findFirst();
    unused.ifPresent(Worker::dismiss);
    return unused.isPresent();
  }

  /** Starts a worker for a job, or with none, one that has no session. */
  Worker hire(@Nullable Job job) {
    Worker worker = new Worker(this, job);
    workers.add(worker);
    return worker;
  }

  void forget(Worker worker) {
    workers.remove(worker);
    dispatch();
  }

  private void expire() {
    for (Job job : List.copyOf(waiting)) {
      if (System.nanoTime() - job.since >= limits.call().toNanos()) {
        withdraw(job);
        job.fail(
            server.failure(
                Failure.TIMEOUT,
                "was busy with other calls for "
                    + Limits.seconds(limits.call())
                    + ", so this one has not run. Try again later."));
      }
    }
    dispatch();
  }

  boolean isFull() {
    return waitingBytes >= limits.queueBytes() || workers.stream().anyMatch(Worker::isFull);
  }

  boolean isPaused() {
    return paused;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    workers().forEach(Worker::adjustPause);
  }

  void end(Failure reason) {
    ending = reason;
    patience.cancel();
    List<Job> left = List.copyOf(waiting);
    left.forEach(this::withdraw);
    left.forEach(job -> job.fail(reason));
    workers().forEach(worker -> worker.end(reason));
  }
}
