package dev.transom.impl.server;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.limit.Permit;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the gateway's open requests on one event loop of a program's server.
 *
 * <p>The connections are the program's, and one may carry many requests. So each open request
 * counts as a connection, and an idle connection is left alone. A request whose body stalls, or
 * whose stream outlasts its token, is broken off as by {@link HttpConnectionTracker}.
 */
final class MountedRequestTracker implements ConnectionCounter {
  private final AdmissionControl admission;
  private final Supplier<Limits> limits;
  private final DeadlineTimer timer;

  /** By their responses, which all views of a request share. */
  private final Map<HttpServerResponse, TrackedRequest> requests = new HashMap<>();

  private static final class TrackedRequest {
    final HttpServerRequest request;
    final RoutingContext program;
    @Nullable Permit permit;
    @Nullable Caller streamOwner;
    long since = System.nanoTime();
    long bytesRead;
    boolean answered;

    TrackedRequest(HttpServerRequest request, RoutingContext program) {
      this.request = request;
      this.program = program;
    }

    void releasePermit() {
      if (permit != null) {
        permit.release();
        permit = null;
      }
    }
  }

  MountedRequestTracker(Vertx vertx, AdmissionControl admission, Supplier<Limits> limits) {
    this.admission = admission;
    this.limits = limits;
    this.timer = new DeadlineTimer(vertx, this::poll);
  }

  /** Takes an adopted request, and the program's context of it. */
  void add(HttpServerRequest request, RoutingContext program) {
    requests.put(request.response(), new TrackedRequest(request, program));
    timer.fireWithin(HttpConnectionTracker.POLL_INTERVAL);
  }

  RoutingContext programContext(HttpServerResponse response) {
    return requireNonNull(requests.get(response)).program;
  }

  /** Notes that a response has ended or is lost. Its request is watched while more may come. */
  void onAnswered(HttpServerResponse response) {
    TrackedRequest tracked = requests.get(response);
    if (tracked != null && !tracked.answered) {
      tracked.releasePermit();
      tracked.answered = true;
      tracked.since = System.nanoTime();
      if (isOver(tracked)) {
        requests.remove(response);
      }
    }
  }

  private static boolean isOver(TrackedRequest tracked) {
    HttpServerResponse response = tracked.request.response();
    return response.closed()
        || (response.ended() && (tracked.request.isEnded() || tracked.program.request().isEnded()));
  }

  @Override
  public void count(HttpServerRequest request, Caller caller) {
    TrackedRequest tracked = requests.get(request.response());
    if (tracked != null && !tracked.answered) {
      tracked.releasePermit();
      tracked.permit = admission.connect(caller);
      tracked.streamOwner = ConnectionCounter.isEndless(request) ? caller : null;
    }
  }

  @Override
  public void markAsCaller(HttpServerRequest request) {
    // Only a gateway that ends when it is idle asks who has called.
  }

  @Override
  public void remove(HttpConnection upgraded) {
    requests.values().removeIf(tracked -> tracked.request.connection() == upgraded);
  }

  private void poll() {
    long now = System.nanoTime();
    for (TrackedRequest tracked : List.copyOf(requests.values())) {
      if (isOver(tracked)) {
        forget(tracked);
      } else if (hasTimedOut(tracked, now)) {
        abort(tracked);
      }
    }
    if (!requests.isEmpty()) {
      timer.fireWithin(HttpConnectionTracker.POLL_INTERVAL);
    }
  }

  private boolean hasTimedOut(TrackedRequest tracked, long now) {
    HttpServerRequest request = tracked.request;
    Duration waited = Duration.ofNanos(now - tracked.since);
    if (tracked.answered) {
      return waited.compareTo(HttpConnectionTracker.HEAD_TIMEOUT) >= 0;
    } else if (tracked.streamOwner != null && tracked.streamOwner.authentication().hasExpired()) {
      return true;
    } else if (isFileUnread(tracked)) {
      return waited.compareTo(limits.get().stall()) >= 0;
    } else if (request.isEnded()
        || HttpChannel.isPaused(request)
        || request.bytesRead() != tracked.bytesRead) {
      tracked.bytesRead = request.bytesRead();
      tracked.since = now;
      return false;
    }
    return waited.compareTo(limits.get().call()) >= 0;
  }

  /** An answer to a caller may be large, and its writer watches the reader's progress. */
  private static boolean isFileUnread(TrackedRequest tracked) {
    return tracked.permit == null && HttpConnectionTracker.isWritten(tracked.request.response());
  }

  private void forget(TrackedRequest tracked) {
    tracked.releasePermit();
    requests.remove(tracked.request.response());
  }

  private void abort(TrackedRequest tracked) {
    forget(tracked);
    HttpChannel.abort(tracked.request);
  }

  boolean hasUnanswered() {
    return requests.values().stream().anyMatch(tracked -> !tracked.answered);
  }

  /** Breaks off the requests that are still open, since nothing will watch them any more. */
  void stop() {
    timer.cancel();
    for (TrackedRequest tracked : List.copyOf(requests.values())) {
      if (isOver(tracked)) {
        forget(tracked);
      } else {
        abort(tracked);
      }
    }
  }
}
