package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One session of a {@link SessionPool}, which is a process where the server is one, and the jobs on
 * it. Each request travels under a number of the worker's, as its id and as its progress token.
 */
final class PooledSession implements UpstreamSession.Listener {
  /** Time for a cancellation to reach a server that is about to be ended. */
  private static final Duration LAST = Duration.ofSeconds(1);

  final UpstreamSession session;

  /** Null for a worker that has had no handshake. */
  @Nullable PooledSessionInit greeting;

  final SessionPool pool;

  private final Set<PooledCall> jobs = new LinkedHashSet<>();
  private final Map<IdKey, PooledCall> byNumber = new HashMap<>();
  private final Map<PooledCall, JsonSlice> numbers = new HashMap<>();
  private @Nullable PooledCall pausedFor;
  private long count;
  private long unstartedBytes;
  private boolean blank;
  private boolean retired;
  private boolean ended;

  PooledSession(SessionPool pool, @Nullable PooledCall first) {
    JsonSlice capabilities = first == null ? null : first.capabilities;
    boolean asked =
        capabilities != null
            && McpCapabilities.acceptsServerRequests(ShallowObject.of(capabilities));
    this.pool = pool;

    // The pool limits the calls.
    this.session =
        new UpstreamSession(
            pool.context,
            asked ? pool.server.withConnector(pool.server.connector().exclusive()) : pool.server,
            pool.limits,
            ProtocolNegotiator.with(ProtocolNegotiator.GATEWAY_PARAMS),
            this);
    this.greeting =
        first == null || capabilities == null ? null : new PooledSessionInit(this, first);
    session.pauseTimeoutsDuringServerRequests();
    session.setListening(true, false);
    adjustPause();
  }

  /** Its server has turned out to need a session, which the next job will begin. */
  void awaitGreeting() {
    blank = true;
  }

  void greeted() {
    if (pool.server.protocol().support() == DetectedProtocol.Support.UNKNOWN) {
      pool.server.protocol().set(DetectedProtocol.Support.ONLY_SESSIONS);
    }
    if (pool.server.protocol().support() == DetectedProtocol.Support.ONLY_SESSIONLESS) {
      // The server has changed, and later calls need no session.
      retired = true;
    }
    session.send(RpcMessage.call(null, RpcMessage.INITIALIZED, null));
    List.copyOf(pool.listens).forEach(listen -> listen.meet(this));
  }

  boolean isGreeting() {
    return greeting != null && !greeting.isDone();
  }

  boolean isSessionless() {
    return greeting == null && !blank;
  }

  boolean suits(PooledCall job) {
    boolean speaks =
        job.capabilities == null
            ? isSessionless()
            : blank || (greeting != null && greeting.suits(job));
    return speaks
        && !retired
        && pausedFor == null
        && switch (job.need) {
          case NONE -> true;
          case SHARED ->
              jobs.stream().noneMatch(other -> other.need == PooledCall.Isolation.EXCLUSIVE);
          case EXCLUSIVE ->
              jobs.stream().allMatch(other -> other.need == PooledCall.Isolation.NONE);
        };
  }

  /** Tells whether it counts against the size of the pool. */
  boolean counts() {
    return !retired
        && jobs.stream().noneMatch(PooledCall::isInterrupted)
        && (jobs.isEmpty() || !onlyListens());
  }

  private boolean onlyListens() {
    return jobs.stream().allMatch(ListenCall.class::isInstance);
  }

  boolean isUnused() {
    return jobs.isEmpty();
  }

  boolean isFull() {
    return unstartedBytes >= pool.limits.queueBytes() || session.writeQueueFull();
  }

  void take(PooledCall job) {
    job.worker = this;
    jobs.add(job);
    session.setInUse(true);
    if (blank) {
      blank = false;
      greeting = new PooledSessionInit(this, job);
    }
    if (greeting == null) {
      job.start(this);
      return;
    }
    unstartedBytes += job.size;
    greeting
        .done()
        .onSuccess(
            done -> {
              unstartedBytes -= job.size;
              if (jobs.contains(job)) {
                job.start(this);
              }
              pool.dispatch();
            });
  }

  /** Sends a job's request. The job has left the worker by the time {@code reply} is called. */
  void send(PooledCall job, RpcMessage request, Consumer<RpcMessage> reply) {
    JsonSlice number = JsonSlice.number(++count);
    byNumber.put(IdKey.of(number), job);
    numbers.put(job, number);
    session.request(
        request.with(request.progressToken(), number).withId(number),
        response -> {
          RpcException failure = response.failure();
          if (leave(job, failure != null && failure.code() == RpcException.TIMEOUT)) {
            reply.accept(response);
            settle();
          }
        });
  }

  /** Makes a call that belongs to no job. A failure is an error response. */
  Future<RpcMessage> ask(String method, @Nullable JsonSlice params) {
    Promise<RpcMessage> response = Promise.promise();
    session.request(RpcMessage.call(JsonSlice.number(++count), method, params), response::complete);
    return response.future();
  }

  /** Takes a job off the worker, and cancels its request if that has been sent. */
  void release(PooledCall job) {
    JsonSlice number = numbers.get(job);
    if (leave(job, number != null)) {
      if (number != null) {
        session.send(RpcMessage.cancellation(number, "The client has cancelled the call."));
      }
      settle();
    }
  }

  private boolean leave(PooledCall job, boolean mayStillRun) {
    JsonSlice number = numbers.remove(job);
    if (number != null) {
      byNumber.remove(IdKey.of(number));
    }
    if (mayStillRun && greeting != null && job.need == PooledCall.Isolation.EXCLUSIVE) {
      pool.keepApart(this);
    }
    return jobs.remove(job);
  }

  /** It takes no more jobs, and ends soon after its last. */
  void retire() {
    retired = true;
  }

  /** Lets the pool know that a job has left, or waits for its client. */
  void settle() {
    if (pausedFor != null && !jobs.contains(pausedFor)) {
      pausedFor = null;
      adjustPause();
    }
    if (retired && !ended && onlyListens()) {
      List<PooledCall> moving = List.copyOf(jobs);
      jobs.clear();
      moving.forEach(job -> ((ListenCall) job).move());
      pool.clock.runAfter(LAST, () -> end(UpstreamSession.clientLeft()));
    }
    session.setInUse(!jobs.isEmpty());
    pool.dispatch();
  }

  /** A worker that has other jobs cannot wait for one job's reader. */
  void pauseFor(PooledCall job, boolean paused) {
    if (paused ? jobs.equals(Set.of(job)) : pausedFor == job) {
      pausedFor = paused ? job : null;
      adjustPause();
    }
  }

  void adjustPause() {
    session.setPaused(pausedFor != null || pool.isPaused());
  }

  @Override
  public void onMessage(RpcMessage message) {
    JsonSlice named =
        message.is(RpcMessage.PROGRESS)
            ? message.progressToken()
            : greeting == null ? SubscriptionFilter.subscription(message) : null;
    if (message.is(RpcMessage.PING) && message.isRequest()) {
      session.send(RpcMessage.result(message.id(), JsonSlice.EMPTY_OBJECT));
    } else if (message.is(McpCapabilities.ROOTS) && greeting != null && greeting.roots != null) {
      session.send(RpcMessage.result(message.id(), greeting.roots));
    } else if (named == null
        && (message.method().endsWith("/list_changed") || message.is(RpcMessage.UPDATED))) {
      List.copyOf(pool.listens).forEach(listen -> listen.overhear(this, message));
    } else {
      PooledCall job = named != null ? byNumber.get(IdKey.of(named)) : onlySuspect();
      if (job != null) {
        job.hear(message);
      } else if (message.isRequest()) {
        pool.keepsRoots |= message.is(McpCapabilities.ROOTS) && pool.isOwn();
        refuse(
            message, "No call of a client that could answer is known to have caused this request.");
      }
    }
  }

  private @Nullable PooledCall onlySuspect() {
    List<PooledCall> suspects =
        numbers.keySet().stream()
            .filter(job -> job.need != PooledCall.Isolation.NONE)
            .limit(2)
            .toList();
    return suspects.size() == 1 ? suspects.get(0) : null;
  }

  void refuse(RpcMessage question, String why) {
    session.send(
        RpcMessage.error(question.id(), new RpcException(RpcException.METHOD_NOT_FOUND, why)));
  }

  @Override
  public void onDrain() {
    pool.dispatch();
  }

  /** It takes no more jobs, and ends as soon as it has none. */
  void dismiss() {
    retired = true;
    if (jobs.isEmpty()) {
      end(UpstreamSession.clientLeft());
    }
  }

  void end(RpcException reason) {
    retired = true;
    session.end(reason);
  }

  @Override
  public void onEnd(RpcException reason) {
    ended = true;
    retired = true;
    List<PooledCall> left = List.copyOf(jobs);
    jobs.clear();
    left.forEach(job -> job.fail(reason));
    pool.forget(this);
  }
}
