package dev.transom.impl.server;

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
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the HTTP connections of one event loop. It counts each against its principal, and closes
 * those that stay silent for too long. It polls them once a second, so a request costs no timer.
 */
final class HttpConnectionTracker implements ConnectionCounter {
  static final Duration POLL_INTERVAL = Duration.ofSeconds(1);

  /** For the first request's head, and for the rest of a body that has had its answer. */
  static final Duration HEAD_TIMEOUT = Duration.ofSeconds(10);

  /** Longer than the clients and proxies keep a connection, so that it is they who close it. */
  private static final Duration KEEP_ALIVE = Duration.ofSeconds(125);

  private final AdmissionControl admission;
  private final Supplier<Limits> limits;
  private final Map<HttpConnection, TrackedConnection> connections = new HashMap<>();
  private final DeadlineTimer timer;
  private boolean hadCaller;

  private enum Phase {
    NEW,
    RECEIVING,
    /** The gateway leaves the body unread, for lack of room or while its server is full. */
    WAITING,
    SERVING,
    DROPPING,
    UNREAD,
    IDLE
  }

  private static final class TrackedConnection {
    final HttpConnection connection;
    final HttpChannel channel;
    @Nullable HttpServerRequest request;
    @Nullable Caller streamOwner;
    @Nullable Permit permit;
    Phase phase = Phase.NEW;
    long since = System.nanoTime();
    long bytesRead;
    boolean isMcp;
    boolean isCaller;

    TrackedConnection(HttpConnection connection) {
      this.connection = connection;
      this.channel = new HttpChannel(connection);
    }

    boolean servesCaller() {
      return isCaller && request != null && !request.response().ended();
    }

    void releasePermit() {
      if (permit != null) {
        permit.release();
        permit = null;
      }
    }
  }

  HttpConnectionTracker(Vertx vertx, AdmissionControl admission, Supplier<Limits> limits) {
    this.admission = admission;
    this.limits = limits;
    this.timer = new DeadlineTimer(vertx, this::poll);
  }

  void add(HttpConnection connection) {
    connections.put(connection, new TrackedConnection(connection));
    connection.closeHandler(closed -> remove(connection));
    timer.fireWithin(POLL_INTERVAL);
  }

  @Override
  public void remove(HttpConnection connection) {
    TrackedConnection tracked = connections.remove(connection);
    if (tracked != null) {
      tracked.releasePermit();
    }
  }

  /** Notes a connection's next request. Returns false if the client has gone. */
  boolean onRequest(HttpServerRequest request) {
    TrackedConnection tracked = connections.get(request.connection());
    if (tracked == null || !tracked.channel.isActive()) {
      return false;
    }
    tracked.request = request;
    tracked.streamOwner = null;
    tracked.isMcp = false;
    tracked.isCaller = false;
    tracked.phase = Phase.NEW;
    return true;
  }

  @Override
  public void count(HttpServerRequest request, Caller caller) {
    TrackedConnection tracked = connections.get(request.connection());
    if (tracked == null) {
      return;
    } else if (tracked.permit == null || !tracked.permit.isOf(caller)) {
      tracked.releasePermit();
      tracked.permit = admission.connect(caller);
    }
    tracked.isMcp = true;
    tracked.streamOwner = ConnectionCounter.isEndless(request) ? caller : null;
  }

  @Override
  public void markAsCaller(HttpServerRequest request) {
    TrackedConnection tracked = connections.get(request.connection());
    if (tracked != null) {
      tracked.isCaller = true;
    }
    hadCaller = true;
  }

  /** Tells whether a caller's request has been open at any time since this was last asked. */
  boolean pollCallers() {
    boolean had = hadCaller;
    hadCaller = connections.values().stream().anyMatch(TrackedConnection::servesCaller);
    return had || hadCaller;
  }

  private void poll() {
    long now = System.nanoTime();
    for (TrackedConnection tracked : connections.values()) {
      Phase phase = phase(tracked);
      long bytesRead = phase == Phase.RECEIVING ? tracked.channel.bodyBytesRead() : 0;
      if (phase != tracked.phase || bytesRead != tracked.bytesRead) {
        tracked.phase = phase;
        tracked.bytesRead = bytesRead;
        tracked.since = now;
        // Its handlers would keep all of a session that has ended in memory.
        tracked.request = phase == Phase.IDLE ? null : tracked.request;
      } else if (hasTimedOut(tracked, Duration.ofNanos(now - tracked.since))) {
        HttpChannel.abort(tracked.connection);
      }
    }
    if (!connections.isEmpty()) {
      timer.fireWithin(POLL_INTERVAL);
    }
  }

  private static Phase phase(TrackedConnection tracked) {
    HttpServerRequest request = tracked.request;
    if (request == null) {
      return tracked.phase;
    } else if (request.response().ended() && tracked.channel.isWritable()) {
      return request.isEnded() ? Phase.IDLE : Phase.DROPPING;
    } else if (!tracked.isMcp && isWritten(request.response()) && !tracked.channel.isWritable()) {
      // An MCP answer may be large, and its writer watches the reader's progress.
      return Phase.UNREAD;
    }
    return request.isEnded()
        ? Phase.SERVING
        : tracked.channel.isPaused() ? Phase.WAITING : Phase.RECEIVING;
  }

  /** Tells whether a response has all its body, which a file's has before it ends. */
  static boolean isWritten(HttpServerResponse response) {
    return response.ended() || (response.headWritten() && !response.isChunked());
  }

  /**
   * Tells whether a connection has been in its phase for too long. A call may outlast its token,
   * but a stream may not.
   */
  private boolean hasTimedOut(TrackedConnection tracked, Duration waited) {
    return switch (tracked.phase) {
      case NEW, DROPPING -> waited.compareTo(HEAD_TIMEOUT) >= 0;
      case WAITING -> false;
      case RECEIVING -> waited.compareTo(limits.get().call()) >= 0;
      case SERVING ->
          tracked.streamOwner != null && tracked.streamOwner.authentication().hasExpired();
      case UNREAD -> waited.compareTo(limits.get().stall()) >= 0;
      case IDLE -> waited.compareTo(KEEP_ALIVE) >= 0;
    };
  }

  void stop() {
    timer.cancel();
  }
}
