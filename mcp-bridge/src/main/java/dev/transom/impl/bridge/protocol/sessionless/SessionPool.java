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
 * The sessions with one server on which sessionless calls run.
 *
 * <p>A call takes the oldest session that accepts it, so calls that do not overlap meet the same
 * process. Another session opens only when none accepts it, and past a few, calls wait in order.
 */
final class SessionPool {
  private static final int MAX_PROCESSES = 8;
  private static final int MAX_SHARED_SESSIONS = 64;
  private static final Duration QUARANTINE = Duration.ofSeconds(5);

  final Context context;
  final Clock clock;
  final Upstream server;
  final Limits limits;
  final Set<ListenCall> listens = new LinkedHashSet<>();

  /** Is run when a session hears of a change to the tools, or ends and so would miss one. */
  final Runnable onToolsChange;

  private final Runnable onChange;
  private final List<PooledSession> sessions = new ArrayList<>();
  private final Set<PooledCall> waiting = new LinkedHashSet<>();
  private final DeadlineTimer queueTimer;

  /** Whether the server asks for roots outside any call, and so means to keep them. */
  boolean keepsRoots;

  /** What each {@code requestState} begins with. */
  String statePrefix = "";

  private int quarantines;
  private long waitingBytes;
  private boolean paused;
  private boolean dispatching;
  private boolean changed;
  private @Nullable RpcException endReason;

  SessionPool(
      Context context, Upstream server, Limits limits, Runnable onChange, Runnable onToolsChange) {
    this.onToolsChange = onToolsChange;
    this.context = context;
    this.clock = Clock.of(context.owner());
    this.server = server;
    this.limits = limits;
    this.onChange = onChange;
    this.queueTimer = new DeadlineTimer(context.owner(), this::expire);
  }

  List<PooledSession> sessions() {
    return List.copyOf(sessions);
  }

  /** Returns why it has ended, or null. No session may be opened after that. */
  @Nullable RpcException endReason() {
    return endReason;
  }

  boolean isOwn() {
    return server.sharing() == Upstream.Sharing.OWN;
  }

  void submit(PooledCall call) {
    if (endReason != null) {
      call.fail(endReason);
    } else if (waitingBytes >= limits.burstBytes()) {
      call.fail(server.queueFull());
    } else {
      call.queuedAt = clock.now();
      waiting.add(call);
      waitingBytes += call.size;
      dispatch();
    }
  }

  /**
   * Keeps a late request of an abandoned call from reaching the next call. A process is replaced
   * for that. A shared server cannot be, so it gets no exclusive call for a while. After that, the
   * multiplexer still lets the request through only to the same session.
   */
  void quarantine(PooledSession session) {
    if (isOwn()) {
      session.retire();
    } else if (sessions.remove(session)) {
      sessions.add(0, session);
      quarantines++;
      clock.runAfter(QUARANTINE, this::endQuarantine);
    }
  }

  private void endQuarantine() {
    quarantines--;
    dispatch();
  }

  void withdraw(PooledCall call) {
    if (waiting.remove(call)) {
      waitingBytes -= call.size;
    }
  }

  /** Assigns a session to each waiting call that can have one. It is reentrant. */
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
      queueTimer.fireBy(waiting.iterator().next().queuedAt + limits.call().toNanos());
    }
    onChange.run();
  }

  private void place(PooledCall call) {
    if (!waiting.contains(call)
        || (quarantines > 0 && call.isolation == PooledCall.Isolation.EXCLUSIVE)) {
      return;
    }
    PooledSession session =
        sessions.stream().filter(pooled -> pooled.accepts(call)).findFirst().orElse(null);
    if (session == null && makeRoom()) {
      session = open(call);
    }
    if (session != null && !session.isFull()) {
      withdraw(call);
      session.assign(call);
    }
  }

  private boolean makeRoom() {
    if (sessions.stream().filter(PooledSession::countsTowardLimit).count()
        < (isOwn() ? MAX_PROCESSES : MAX_SHARED_SESSIONS)) {
      return true;
    }
    Optional<PooledSession> unused =
        sessions.stream()
            .filter(session -> session.countsTowardLimit() && session.isUnused())
            .findFirst();
    unused.ifPresent(PooledSession::closeWhenUnused);
    return unused.isPresent();
  }

  /** Opens a session for a call, or with no call, one for sessionless requests. */
  PooledSession open(@Nullable PooledCall call) {
    PooledSession session = new PooledSession(this, call);
    sessions.add(session);
    return session;
  }

  void remove(PooledSession session) {
    sessions.remove(session);
    dispatch();
  }

  private void expire() {
    for (PooledCall call : List.copyOf(waiting)) {
      if (clock.now() - call.queuedAt >= limits.call().toNanos()) {
        withdraw(call);
        String what = "was busy with other calls for %s, so this one has not run. Try again later.";
        call.fail(
            server.failure(RpcException.TIMEOUT, what.formatted(Limits.seconds(limits.call()))));
      }
    }
    dispatch();
  }

  boolean isFull() {
    return waitingBytes >= limits.queueBytes() || sessions.stream().anyMatch(PooledSession::isFull);
  }

  boolean isPaused() {
    return paused;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    sessions().forEach(PooledSession::updatePause);
  }

  void end(RpcException reason) {
    endReason = reason;
    queueTimer.cancel();
    List<PooledCall> left = List.copyOf(waiting);
    left.forEach(this::withdraw);
    left.forEach(call -> call.fail(reason));
    sessions().forEach(session -> session.end(reason));
  }
}
