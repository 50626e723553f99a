package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Fetches one list of one server, and keeps the last. A server that fails has a missing list. One
 * that is slow is represented by its last list, and if that proves wrong, the change is announced.
 *
 * <p>Not every server announces its changes, so each caller gets an answer to a request that was
 * sent after it asked. Those who ask while one request is open share the next.
 *
 * <p>A server that has answered no list yet may be starting, and has until its {@link
 * FirstListDeadline}.
 */
final class CachedList {
  static final Duration LIST_TIMEOUT = Duration.ofSeconds(4);

  /**
   * How many requests a server that answers none is sent. Each stays open for {@code callSeconds}.
   */
  private static final int MAX_OPEN_REQUESTS = 3;

  private final Context context;
  private final DeadlineTimer timer;
  private final FirstListDeadline firstDeadline;
  private final ServerList missing;
  private final Runnable onChange;
  private final UpstreamLog log;
  private final SharedValue<ServerList> last;

  /** The request that has yet to be sent. It alone is used from other threads, under the lock. */
  private @Nullable Request next;

  /** The result of the request that was sent last, until that is answered or too slow. */
  private @Nullable Promise<ServerList> awaited;

  private long requestCount;
  private int openRequests;
  private boolean slow;
  private long requestedAt;

  private record Request(Supplier<Future<List<JsonSlice>>> fetch, Promise<ServerList> result) {}

  /** {@code counter} is given the bytes of the last list, as by a {@link SharedValue}. */
  CachedList(
      Context context,
      String server,
      ListType type,
      FirstListDeadline firstDeadline,
      LongConsumer counter,
      Runnable onChange) {
    this.context = context;
    this.timer = new DeadlineTimer(context.owner(), this::onTimeout);
    this.firstDeadline = firstDeadline;
    this.missing = ServerList.missing(server, type);
    this.onChange = onChange;
    this.log = new UpstreamLog(server, List.of());
    this.last = new SharedValue<>(context.owner(), counter);
  }

  /**
   * Returns a new list, or the last one if the server is slow, and never fails. Any thread may call
   * it. {@code fetch} runs, and the future completes, on this list's event loop.
   */
  synchronized Future<ServerList> current(Supplier<Future<List<JsonSlice>>> fetch) {
    if (next == null) {
      next = new Request(fetch, Promise.promise());
      context.runOnContext(v -> sendNext());
    }
    return next.result.future();
  }

  /** Takes a list that was fetched in another session, to stand in until this one has its own. */
  void beginWith(ServerList earlier) {
    last.set(earlier);
  }

  private synchronized @Nullable Request takeNext() {
    Request taken = next;
    next = null;
    return taken;
  }

  private void sendNext() {
    Request request = awaited != null ? null : takeNext();
    if (request == null) {
      return;
    }
    long now = timer.now();
    slow |= firstDeadline.hasPassed() && requestCount == 0;
    if (slow) {
      request.result.complete(last());
      boolean recent = requestCount > 0 && now - requestedAt < LIST_TIMEOUT.toNanos();
      if (recent || openRequests >= MAX_OPEN_REQUESTS) {
        return;
      }
    } else {
      awaited = request.result;
      startTimer(request.result, now);
    }
    requestedAt = now;
    openRequests++;
    long number = ++requestCount;
    request
        .fetch
        .get()
        .andThen(firstDeadline::onOutcome)
        .map(items -> last().update(items))
        .onComplete(
            list -> onAnswer(list, number == requestCount, false),
            cause -> onAnswer(leaveOut(cause), number == requestCount, isTimeout(cause)));
  }

  private void startTimer(Promise<ServerList> result, long now) {
    if (firstDeadline.started().isComplete() || !last().isMissing()) {
      timer.fireWithin(LIST_TIMEOUT);
      return;
    }
    timer.fireBy(firstDeadline.due(now));
    // A server that has answered one list has started, and may be ignoring this one.
    firstDeadline
        .started()
        .onSuccess(
            v -> {
              if (result.equals(awaited)) {
                timer.fireWithin(LIST_TIMEOUT);
              }
            });
  }

  static boolean isTimeout(Throwable cause) {
    return cause instanceof RpcException failure && failure.code() == RpcException.TIMEOUT;
  }

  private void onTimeout() {
    slow = true;
    firstDeadline.onTimeout();
    complete(last());
  }

  private void onAnswer(ServerList answer, boolean isLatest, boolean timedOut) {
    openRequests--;
    // A request that was lost must not take back what a later one has brought.
    if (isLatest || slow) {
      boolean changed = awaited == null && !answer.items.equals(last().items);
      slow = timedOut;
      complete(last.set(answer));
      if (changed) {
        onChange.run();
      }
    }
  }

  private void complete(ServerList list) {
    Promise<ServerList> result = awaited;
    if (result != null) {
      awaited = null;
      timer.cancel();
      result.complete(list);
      sendNext();
    }
  }

  private ServerList leaveOut(Throwable failure) {
    String why = RpcException.of(failure).getMessage();
    log.warn("is left out of the merged " + missing.type.method + ". " + why);
    return missing;
  }

  private ServerList last() {
    return requireNonNullElse(last.get(), missing);
  }

  /** Drops the last list, and keeps no other. Those who wait still get their answer. */
  void close() {
    last.close();
  }
}
