package dev.transom.bridge.revision;

import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Session;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One session of a {@link Pool}, which is a process where the server is one, and the jobs on it.
 * Each request travels under a number of the worker's, as its id and as its progress token.
 */
final class Worker implements Session.Client {
  /** Time for a cancellation to reach a server that is about to be ended. */
  private static final long LAST_MILLIS = 1000;

  final Session session;

  /** Null for a worker that has had no handshake. */
  @Nullable Greeting greeting;

  final Pool pool;

  private final Set<Job> jobs = new LinkedHashSet<>();
  private final Map<IdKey, Job> byNumber = new HashMap<>();
  private final Map<Job, JsonText> numbers = new HashMap<>();
  private @Nullable Job pausedFor;
  private long count;
  private long unstartedBytes;
  private boolean blank;
  private boolean retired;
  private boolean ended;

  Worker(Pool pool, @Nullable Job first) {
    JsonText capabilities = first == null ? null : first.capabilities;
    boolean asked = capabilities != null && Capabilities.takesQuestions(Members.of(capabilities));
    this.pool = pool;

    // The pool limits the calls.
    this.session =
        new Session(
            pool.context,
            asked ? pool.server.via(pool.server.connector().inTurns()) : pool.server,
            pool.limits.withInFlight(Integer.MAX_VALUE),
            Handshake.with(Handshake.GATEWAY),
            this);
    this.greeting = first == null || capabilities == null ? null : new Greeting(this, first);
    session.waitForQuestions();
    session.setListening(true, false);
    adjustPause();
  }

  /** Its server has turned out to need a session, which the next job will begin. */
  void awaitGreeting() {
    blank = true;
  }

  void greeted() {
    if (pool.server.era().known() == Era.Known.NOTHING) {
      pool.server.era().remember(Era.Known.ONLY_SESSIONS);
    }
    if (pool.server.era().known() == Era.Known.ONLY_SESSIONLESS) {
      // The server has changed, and later calls need no session.
      retired = true;
    }
    session.send(Message.call(null, Message.INITIALIZED, null));
    List.copyOf(pool.listens).forEach(listen -> listen.meet(this));
  }

  boolean isGreeting() {
    return greeting != null && !greeting.isDone();
  }

  boolean isSessionless() {
    return greeting == null && !blank;
  }

  boolean suits(Job job) {
    boolean speaks =
        job.capabilities == null
            ? isSessionless()
            : blank || (greeting != null && greeting.suits(job));
    return speaks
        && !retired
        && pausedFor == null
        && switch (job.need) {
          case NOTHING -> true;
          case NOT_TO_DISTURB -> jobs.stream().noneMatch(other -> other.need == Job.Need.SOLITUDE);
          case SOLITUDE -> jobs.stream().allMatch(other -> other.need == Job.Need.NOTHING);
        };
  }

  /** Tells whether it counts against the size of the pool. */
  boolean counts() {
    return !retired
        && jobs.stream().noneMatch(Job::isInterrupted)
        && (jobs.isEmpty() || !onlyListens());
  }

  private boolean onlyListens() {
    return jobs.stream().allMatch(Listen.class::isInstance);
  }

  boolean isUnused() {
    return jobs.isEmpty();
  }

  boolean isFull() {
    return unstartedBytes >= pool.limits.queueBytes() || session.isFull();
  }

  void take(Job job) {
    job.worker = this;
    jobs.add(job);
    session.setHeld(true);
    if (blank) {
      blank = false;
      greeting = new Greeting(this, job);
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
  void send(Job job, Message request, Consumer<Message> reply) {
    JsonText number = JsonText.number(++count);
    byNumber.put(IdKey.of(number), job);
    numbers.put(job, number);
    session.request(
        request.with(request.progressToken(), number).withId(number),
        response -> {
          Failure failure = response.failure();
          if (leave(job, failure != null && failure.code() == Failure.TIMEOUT)) {
            reply.accept(response);
            settle();
          }
        });
  }

  /** Makes a call that belongs to no job. A failure is an error response. */
  Future<Message> ask(String method, @Nullable JsonText params) {
    Promise<Message> response = Promise.promise();
    session.request(Message.call(JsonText.number(++count), method, params), response::complete);
    return response.future();
  }

  /** Takes a job off the worker, and cancels its request if that has been sent. */
  void release(Job job) {
    JsonText number = numbers.get(job);
    if (leave(job, number != null)) {
      if (number != null) {
        session.send(Message.cancellation(number, "The client has cancelled the call."));
      }
      settle();
    }
  }

  private boolean leave(Job job, boolean mayStillRun) {
    JsonText number = numbers.remove(job);
    if (number != null) {
      byNumber.remove(IdKey.of(number));
    }
    if (mayStillRun && greeting != null && job.need == Job.Need.SOLITUDE) {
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
      List<Job> moving = List.copyOf(jobs);
      jobs.clear();
      moving.forEach(job -> ((Listen) job).move());
      pool.context.owner().setTimer(LAST_MILLIS, id -> end(Session.clientLeft()));
    }
    session.setHeld(!jobs.isEmpty());
    pool.dispatch();
  }

  /** A worker that has other jobs cannot wait for one job's reader. */
  void pauseFor(Job job, boolean paused) {
    if (paused ? jobs.equals(Set.of(job)) : pausedFor == job) {
      pausedFor = paused ? job : null;
      adjustPause();
    }
  }

  void adjustPause() {
    session.setPaused(pausedFor != null || pool.isPaused());
  }

  @Override
  public void onMessage(Message message) {
    JsonText named =
        message.is(Message.PROGRESS)
            ? message.progressToken()
            : greeting == null ? Filter.subscription(message) : null;
    if (message.is(Message.PING) && message.isRequest()) {
      session.send(Message.result(message.id(), JsonText.EMPTY_OBJECT));
    } else if (message.is(Capabilities.ROOTS) && greeting != null && greeting.roots != null) {
      session.send(Message.result(message.id(), greeting.roots));
    } else if (named == null
        && (message.method().endsWith("/list_changed") || message.is(Message.UPDATED))) {
      List.copyOf(pool.listens).forEach(listen -> listen.overhear(this, message));
    } else {
      Job job = named != null ? byNumber.get(IdKey.of(named)) : onlySuspect();
      if (job != null) {
        job.hear(message);
      } else if (message.isRequest()) {
        pool.keepsRoots |= message.is(Capabilities.ROOTS) && pool.isOwn();
        refuse(
            message, "No call of a client that could answer is known to have caused this request.");
      }
    }
  }

  private @Nullable Job onlySuspect() {
    List<Job> suspects =
        numbers.keySet().stream().filter(job -> job.need != Job.Need.NOTHING).limit(2).toList();
    return suspects.size() == 1 ? suspects.get(0) : null;
  }

  void refuse(Message question, String why) {
    session.send(Message.error(question.id(), new Failure(Failure.METHOD_NOT_FOUND, why)));
  }

  @Override
  public void onDrain() {
    pool.dispatch();
  }

  /** It takes no more jobs, and ends as soon as it has none. */
  void dismiss() {
    retired = true;
    if (jobs.isEmpty()) {
      end(Session.clientLeft());
    }
  }

  void end(Failure reason) {
    retired = true;
    session.end(reason);
  }

  @Override
  public void onEnd(Failure reason) {
    ended = true;
    retired = true;
    List<Job> left = List.copyOf(jobs);
    jobs.clear();
    left.forEach(job -> job.fail(reason));
    pool.forget(this);
  }
}
