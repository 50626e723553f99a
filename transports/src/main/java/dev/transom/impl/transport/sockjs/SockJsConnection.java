package dev.transom.impl.transport.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A browser's connection, on any SockJS transport. It belongs to one event loop.
 *
 * <p>Frames to send wait here, and only a window of them is handed to the network at a time. So the
 * write queue follows what the peer really reads, and the reason for closing is not stuck behind
 * megabytes that it never will.
 */
public abstract sealed class SockJsConnection implements FrameTransport
    permits WebSocketTransport, XhrTransport, ForwardedTransport {

  /** How long a peer has to read the reason for closing. */
  static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(10);

  static final Duration HEARTBEAT_INTERVAL = Duration.ofSeconds(25);
  private static final Duration PAUSED_HEARTBEAT_INTERVAL = Duration.ofMillis(500);

  /** The largest payload that a peer may send before it has authenticated. */
  private static final int MAX_UNAUTHENTICATED_BYTES = 64 * 1024;

  final Context context;
  final Limits limits;
  final Queue<Utf8Sequence> unsent = new ArrayDeque<>(2);
  final WriteQueueMonitor writeQueue;

  private final PausableQueue inbound = new PausableQueue();
  private final DeadlineTimer heartbeat;
  private @Nullable Listener listener;

  private final MemoryReservation queuedBytes;
  private boolean flushDue;
  private boolean lost;
  private boolean frameUnfinished;
  private volatile Supplier<Object> memoryOwner = Limits.SHARED;
  private volatile boolean waitingForRoom;
  private volatile boolean publishing;
  private volatile boolean keepsOpen;
  private volatile boolean unauthenticated;
  private volatile boolean closed;
  private volatile long lastReadAt = System.nanoTime();

  SockJsConnection(Context context, Limits unowned) {
    this.context = context;
    this.limits = unowned.withOwner(() -> memoryOwner.get());
    this.writeQueue = new WriteQueueMonitor(context, limits, this::onDrain, this::onStall);
    this.queuedBytes = MemoryReservation.forRequests(context, limits, this::shed);
    this.heartbeat = new DeadlineTimer(context.owner(), this::onHeartbeatDue);
  }

  /** Writes as much of {@link #unsent} as the network should have now. */
  abstract void flush();

  abstract void sendHeartbeat();

  abstract void setReading(boolean reading);

  /** Sends what is left in {@link #unsent}, then the reason, and drops the connection. */
  abstract void sendClose(int code, String reason);

  /** Drops the connection at once, and stops {@link #writeQueue}. */
  abstract void drop();

  /** Drops all that is still to be sent, the rest of a frame included. */
  void dropUnsent() {
    unsent.clear();
  }

  final void open(Listener listener) {
    this.listener = listener;
    heartbeat.fireWithin(HEARTBEAT_INTERVAL);
  }

  /** Replaces the listener and resumes. If the socket has closed, the listener is told at once. */
  final void setListener(Listener next) {
    listener = next;
    if (closed) {
      next.onClose(lost);
    }
    setPaused(false);
  }

  public final void setUnauthenticated(boolean unauthenticated) {
    this.unauthenticated = unauthenticated;
  }

  /** Sets whom its buffers count against. From any thread. */
  public final void setOwner(Supplier<Object> owner) {
    memoryOwner = owner;
  }

  /** Makes a frame past {@link #maxPayloadBytes} fail only its own call. From any thread. */
  public final void keepOpenAfterOversizeFrames() {
    keepsOpen = true;
  }

  @Override
  public final void setPublishing() {
    publishing = true;
    keepOpenAfterOversizeFrames();
  }

  final ReadPermit.Direction direction() {
    return publishing ? ReadPermit.Direction.ANSWERS : ReadPermit.Direction.REQUESTS;
  }

  @Override
  public final void send(Utf8Sequence frame) {
    if (closed) {
      return;
    }
    unsent.add(frame);
    writeQueue.add(WriteQueueMonitor.cost(frame.size()));
    // One write takes all frames of a turn. With one for each, a small call costs a third more.
    if (!flushDue) {
      flushDue = true;
      context.runOnContext(
          v -> {
            flushDue = false;
            flush();
          });
    }
  }

  @Override
  public final boolean writeQueueFull() {
    return writeQueue.isFull();
  }

  @Override
  public final void setPaused(boolean paused) {
    if (closed || paused == inbound.isPaused()) {
      return;
    }
    inbound.setPaused(paused);
    if (!closed) {
      setReading(!inbound.isPaused());
      if (paused) {
        heartbeat.fireWithin(PAUSED_HEARTBEAT_INTERVAL);
      } else {
        lastReadAt = System.nanoTime();
      }
    }
  }

  @Override
  public final void close(int code, String reason) {
    if (!closed) {
      markClosed(false);
      sendClose(code, reason);
    }
  }

  /** Closes, and drops all unsent frames. For a peer that may be gone or not reading. */
  final void abandon(int code, String reason) {
    if (!closed) {
      long dropped = unsent.stream().mapToLong(frame -> WriteQueueMonitor.cost(frame.size())).sum();
      dropUnsent();
      markClosed(code != TRY_LATER);
      writeQueue.remove(dropped);
      sendClose(code, reason);
    }
  }

  /** Returns when the peer last sent anything, or could have. From any thread. */
  final long lastReadAt() {
    return waitingForRoom ? System.nanoTime() : lastReadAt;
  }

  /** Notes a read, after which {@code held} bytes of a payload have come and the rest has not. */
  final void recordRead(long held, boolean waiting) {
    waitingForRoom = waiting;
    lastReadAt = System.nanoTime();
    if (unauthenticated && held > MAX_UNAUTHENTICATED_BYTES && !inbound.isPaused()) {
      closeTooBig();
    } else if (!closed) {
      frameUnfinished = held > 0;
      if (held > 0) {
        heartbeat.fireWithin(limits.stall());
      }
    }
  }

  final boolean isClosed() {
    return closed;
  }

  /** Runs {@code action} once all frames before it are delivered and the socket is not paused. */
  final void enqueue(Runnable action) {
    if (!closed) {
      inbound.add(action);
    }
  }

  final void receive(JsonSlice frame) {
    int queued = inbound.isPaused() ? frame.size() : 0;
    queuedBytes.add(queued);
    enqueue(
        () -> {
          queuedBytes.add(-queued);
          requireNonNull(listener).onFrame(frame);
        });
  }

  /** Receives a SockJS payload, an array of strings or one string, and overwrites its bytes. */
  final void receiveFramed(JsonSlice payload) {
    List<JsonSlice> strings = stringsIn(payload);
    if (strings == null || !strings.stream().allMatch(JsonSlice::isString)) {
      closeBadFraming();
    } else {
      strings.forEach(string -> receive(string.unquotedInPlace().unpinned()));
    }
  }

  private static @Nullable List<JsonSlice> stringsIn(JsonSlice payload) {
    if (!payload.isString()) {
      return payload.size() == 0 ? List.of() : payload.elements();
    }
    ScanResult alone = FieldSelector.of().scan(payload);
    return alone.syntaxError() == null ? List.of(requireNonNull(alone.root())) : null;
  }

  /** Returns the largest payload that is kept. Quoting may double the size of a message. */
  final long maxPayloadBytes() {
    return 2L * limits.messageBytes();
  }

  /** Returns the size of payload past which the socket is closed. From any thread. */
  final long maxFrameBytes() {
    return keepsOpen ? SockJsEndpoint.MAX_SEND_BYTES : maxPayloadBytes();
  }

  final void closeBadFraming() {
    close(BROKEN_FRAMING, "A SockJS payload must be a JSON array of strings.");
  }

  final void closeTooBig() {
    close(
        TOO_BIG,
        unauthenticated
            ? "Send a token first, in a frame of at most " + MAX_UNAUTHENTICATED_BYTES + " bytes."
            : "More than twice gateway.limits.messageBytes ("
                + limits.messageBytes()
                + ") was sent at once.");
  }

  static JsonSlice closeFrame(int code, String reason) {
    return JsonSlice.of("c[" + code + "," + JsonSlice.quote(reason) + "]");
  }

  /**
   * Notes that the connection is over, whoever ended it. What is unsent counts until it is dropped.
   */
  final void markClosed(boolean broke) {
    if (!closed) {
      closed = true;
      lost = broke;

      queuedBytes.close();
      inbound.clear();
      writeQueue.setStallIgnored(true);
      heartbeat.cancel();
      requireNonNull(listener).onClose(broke);
    }
  }

  private void onDrain() {
    if (!closed) {
      requireNonNull(listener).onDrain();
    }
  }

  final void shed() {
    abandon(TRY_LATER, MemoryReservation.limitExceeded().getMessage());
  }

  private void onStall() {
    if (closed) {
      drop();
    } else if (writeQueue.isShed()) {
      shed();
    } else {
      timeOut("Nothing was read");
    }
  }

  private void timeOut(String what) {
    abandon(
        POLICY_VIOLATION,
        what + " for " + Limits.seconds(limits.stall()) + " (gateway.limits.stallSeconds).");
  }

  /**
   * Checks for an unfinished frame, and sends a heartbeat. Only a write shows that the peer of a
   * paused socket has left.
   */
  private void onHeartbeatDue() {
    boolean awaited = frameUnfinished && !waitingForRoom && !inbound.isPaused();
    long deadline = lastReadAt + limits.stall().toNanos();
    if (awaited && deadline - System.nanoTime() <= 0) {
      timeOut("A frame was left unfinished");
      return;
    }
    heartbeat.fireWithin(inbound.isPaused() ? PAUSED_HEARTBEAT_INTERVAL : HEARTBEAT_INTERVAL);
    if (awaited) {
      heartbeat.fireBy(deadline);
    }
    sendHeartbeat();
  }
}
