package dev.transom.impl.server;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.McpHeaders;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.limit.Permit;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The HTTP connections of one event loop. It counts each against its principal, and cuts off those
 * that hold on with nothing to say. One look a second at all of them costs a request no timer.
 */
final class HttpConnectionTracker {
  private static final Duration LOOK = Duration.ofSeconds(1);

  /** For the first request's head, and for the rest of a body that has had its answer. */
  private static final Duration HASTE = Duration.ofSeconds(10);

  /** Longer than the clients and proxies keep a connection, so that it is they who close it. */
  private static final Duration KEEP_ALIVE = Duration.ofSeconds(125);

  private final AdmissionControl admission;
  private final Supplier<Limits> limits;
  private final Map<HttpConnection, TrackedConnection> visits = new HashMap<>();
  private final DeadlineTimer alarm;

  private enum Phase {
    NEW,
    RECEIVING,
    SERVING,
    DROPPING,
    UNREAD,
    IDLE
  }

  private static final class TrackedConnection {
    final HttpConnection connection;
    final HttpChannel channel;
    @Nullable HttpServerRequest request;
    @Nullable Caller listener;
    @Nullable Permit seat;
    Phase phase = Phase.NEW;
    long since = System.nanoTime();
    long bytesRead;
    boolean isMcp;

    TrackedConnection(HttpConnection connection) {
      this.connection = connection;
      this.channel = new HttpChannel(connection);
    }

    void leave() {
      if (seat != null) {
        seat.release();
        seat = null;
      }
    }
  }

  HttpConnectionTracker(Vertx vertx, AdmissionControl admission, Supplier<Limits> limits) {
    this.admission = admission;
    this.limits = limits;
    this.alarm = new DeadlineTimer(vertx, this::look);
  }

  void add(HttpConnection connection) {
    visits.put(connection, new TrackedConnection(connection));
    connection.closeHandler(closed -> remove(connection));
    alarm.fireWithin(LOOK);
  }

  /** For a connection that has closed, or has become a WebSocket. */
  void remove(HttpConnection connection) {
    TrackedConnection visit = visits.remove(connection);
    if (visit != null) {
      visit.leave();
    }
  }

  /** Returns false if the client has gone. */
  boolean onRequest(HttpServerRequest request) {
    TrackedConnection visit = visits.get(request.connection());
    if (visit == null || !visit.channel.isActive()) {
      return false;
    }
    visit.request = request;
    visit.listener = null;
    visit.isMcp = false;
    visit.phase = Phase.NEW;
    return true;
  }

  /** Counts a request's connection against its caller, or throws a 429. */
  void count(HttpServerRequest request, Caller caller) {
    TrackedConnection visit = visits.get(request.connection());
    if (visit == null) {
      return;
    } else if (visit.seat == null || !visit.seat.isOf(caller)) {
      visit.leave();
      visit.seat = admission.connect(caller);
    }
    boolean endless =
        request.method().equals(HttpMethod.GET)
            || McpRevision.LISTEN.equals(request.getHeader(McpHeaders.METHOD));
    visit.isMcp = true;
    visit.listener = endless ? caller : null;
  }

  private void look() {
    long now = System.nanoTime();
    for (TrackedConnection visit : visits.values()) {
      Phase phase = phase(visit);
      long bytesRead = phase == Phase.RECEIVING ? visit.channel.bodyBytesRead() : 0;
      if (phase != visit.phase || bytesRead != visit.bytesRead) {
        visit.phase = phase;
        visit.bytesRead = bytesRead;
        visit.since = now;
      } else if (isOver(visit, Duration.ofNanos(now - visit.since))) {
        HttpChannel.abort(visit.connection);
      }
    }
    if (!visits.isEmpty()) {
      alarm.fireWithin(LOOK);
    }
  }

  private static Phase phase(TrackedConnection visit) {
    HttpServerRequest request = visit.request;
    if (request == null) {
      return Phase.NEW;
    } else if (request.response().ended() && visit.channel.isWritable()) {
      return request.isEnded() ? Phase.IDLE : Phase.DROPPING;
    } else if (request.response().ended() && !visit.isMcp) {
      // An MCP answer may be large, and its writer watches the reader's progress.
      return Phase.UNREAD;
    }
    return request.isEnded() ? Phase.SERVING : Phase.RECEIVING;
  }

  /**
   * A body may be left unread while its server is full. A call may outlast its token, and a stream
   * not.
   */
  private boolean isOver(TrackedConnection visit, Duration waited) {
    return switch (visit.phase) {
      case NEW, DROPPING -> waited.compareTo(HASTE) >= 0;
      case RECEIVING -> waited.compareTo(limits.get().call()) >= 0;
      case SERVING -> visit.listener != null && visit.listener.authentication().hasExpired();
      case UNREAD -> waited.compareTo(limits.get().stall()) >= 0;
      case IDLE -> waited.compareTo(KEEP_ALIVE) >= 0;
    };
  }

  void stop() {
    alarm.cancel();
  }
}
