package dev.transom.transports.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.Inbox;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * A browser's connection, on any SockJS transport. It belongs to one event loop.
 *
 * <p>Frames to send wait here, and only a window of them is handed to the network at a time. So the
 * backlog follows what the peer really takes, and the reason for closing is not stuck behind
 * megabytes that it never will.
 */
public abstract sealed class Socket permits WebSocketSocket, XhrSocket {
  public static final int GOING_AWAY = 1001;
  public static final int BROKEN_FRAMING = 1007;
  public static final int POLICY = 1008;
  public static final int TOO_BIG = 1009;

  /** How long a peer has to read the reason for closing. */
  static final Duration CLOSING = Duration.ofSeconds(10);

  private static final Duration HEARTBEAT = Duration.ofSeconds(25);
  private static final Duration PROBE = Duration.ofMillis(500);

  /** Receives what a socket delivers. */
  public interface Listener {
    /** Takes a frame, which is not yet known to be JSON. */
    void onFrame(JsonText frame);

    void onDrain();

    /** The socket has closed, for whatever reason. Nothing follows. */
    void onClose();
  }

  final Context context;
  final Limits limits;
  final Queue<JsonText> unsent = new ArrayDeque<>(2);
  final Backlog backlog;

  private final Inbox inbox = new Inbox();
  private final Alarm heartbeat;
  private @Nullable Listener listener;
  private boolean flushDue;
  private boolean closed;

  Socket(Context context, Limits limits) {
    this.context = context;
    this.limits = limits;
    this.backlog = new Backlog(context.owner(), limits, this::drained, this::stalled);
    this.heartbeat = new Alarm(context.owner(), this::beat);
  }

  /** Returns the bytes that carry {@code frame} on this transport. */
  abstract JsonText encode(JsonText frame);

  /** Writes as much of {@link #unsent} as the network should have now. */
  abstract void flush();

  abstract void sendHeartbeat();

  abstract void setReading(boolean reading);

  /** Sends what is left in {@link #unsent}, then the reason, and drops the connection. */
  abstract void sayGoodbye(int code, String reason);

  final void open(Listener listener) {
    this.listener = listener;
    heartbeat.ringWithin(HEARTBEAT);
  }

  /** Queues a frame, even when full: it is for the sender to stop. */
  public final void send(JsonText frame) {
    if (closed) {
      return;
    }
    JsonText encoded = encode(frame);
    unsent.add(encoded);
    backlog.add((long) encoded.size() + Backlog.OVERHEAD);
    if (!flushDue) {
      flushDue = true;
      context.runOnContext(
          v -> {
            flushDue = false;
            flush();
          });
    }
  }

  public final boolean isFull() {
    return backlog.isFull();
  }

  /** Stops or resumes the delivery of frames, and with it the peer. */
  public final void setPaused(boolean paused) {
    if (closed || paused == inbox.isPaused()) {
      return;
    }
    inbox.setPaused(paused);
    if (!closed) {
      setReading(!inbox.isPaused());
      if (paused) {
        heartbeat.ringWithin(PROBE);
      }
    }
  }

  /** Closes with a WebSocket status code and a reason of at most 123 bytes. */
  public final void close(int code, String reason) {
    if (!closed) {
      ended();
      sayGoodbye(code, reason);
    }
  }

  final boolean isClosed() {
    return closed;
  }

  /** Runs {@code action} once all frames before it are delivered and the socket is not paused. */
  final void inTurn(Runnable action) {
    if (!closed) {
      inbox.add(action);
    }
  }

  final void receive(JsonText frame) {
    inTurn(() -> requireNonNull(listener).onFrame(frame));
  }

  /** Takes what a SockJS client sends: a JSON array of strings, or one string. */
  final void receiveFramed(JsonText payload) {
    List<JsonText> strings =
        payload.size() == 0
            ? List.of()
            : (payload.isString() ? JsonText.array(List.of(payload)) : payload).elements();
    if (strings == null || !strings.stream().allMatch(JsonText::isString)) {
      closeBroken();
    } else {
      strings.forEach(string -> receive(string.unquoted()));
    }
  }

  /** Returns the most that may arrive at once. Below it, a frame's sender can still be answered. */
  final long mostBytes() {
    return 2L * limits.messageBytes();
  }

  final void closeBroken() {
    close(BROKEN_FRAMING, "A SockJS payload must be a JSON array of strings.");
  }

  final void closeTooBig() {
    close(
        TOO_BIG,
        "More than twice gateway.limits.messageBytes ("
            + limits.messageBytes()
            + ") was sent at once.");
  }

  static JsonText closeFrame(int code, String reason) {
    return JsonText.of("c[" + code + "," + JsonText.quote(reason) + "]");
  }

  /** Notes that the connection is over, whoever ended it. */
  final void ended() {
    if (!closed) {
      closed = true;
      inbox.clear();
      backlog.stop();
      heartbeat.cancel();
      requireNonNull(listener).onClose();
    }
  }

  private void drained() {
    if (!closed) {
      requireNonNull(listener).onDrain();
    }
  }

  private void stalled() {
    unsent.clear();
    close(
        POLICY,
        "Nothing was read for "
            + Limits.seconds(limits.stall())
            + " (gateway.limits.stallSeconds).");
  }

  /** A socket that is not read cannot see its peer leave, except by writing to it. */
  private void beat() {
    heartbeat.ringWithin(inbox.isPaused() ? PROBE : HEARTBEAT);
    sendHeartbeat();
  }
}
