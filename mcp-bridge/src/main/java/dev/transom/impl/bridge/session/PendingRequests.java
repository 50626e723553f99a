package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Vertx;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The requests that one peer has yet to answer, with their deadlines. Each gets exactly one
 * response, unless it is cancelled.
 *
 * <p>A request keeps its own id on the wire. It gets a fresh one only where the peer could confuse
 * it with another, which is still open, or was abandoned and may yet be answered.
 */
final class PendingRequests {
  private static final int MAX_ABANDONED = 1024;
  private static final String FRESH_ID_PREFIX =
      "transom-" + Integer.toHexString(new SecureRandom().nextInt()) + "-";

  private final Limits limits;
  private final @Nullable Duration toolTimeout;
  private final MemoryReservation memory;
  private final String peerName;
  private final Consumer<RpcMessage> toPeer;
  private final Runnable onCancel;
  private final DeadlineTimer timer;
  private final Map<IdKey, Entry> open = new LinkedHashMap<>();
  private final Map<IdKey, Entry> byProgressToken = new HashMap<>();

  /** The hashes of abandoned ids, since ids may be large. A false match only costs a fresh id. */
  private final Set<Integer> abandoned = new LinkedHashSet<>();

  private long freshIds;
  private @Nullable BooleanSupplier timeoutsPaused;

  /** A request, from when it is accepted to when it is answered. It keeps none of the payload. */
  final class Entry implements CallHandler.CallHandle {
    private final JsonSlice id;
    private final JsonSlice wireId;
    private final IdKey key;
    private final @Nullable IdKey token;
    private final boolean cancellable;
    private final boolean timed;
    private final @Nullable Duration ownTimeout;
    private final Consumer<RpcMessage> onResponse;
    private final Consumer<RpcMessage> onProgress;

    /** The bytes of its ids and its token, which may be large. */
    private final long size;

    private final long started = timer.now();
    private long lastProgress = started;
    private boolean sent;

    private Entry(
        RpcMessage request,
        JsonSlice wireId,
        boolean timed,
        Consumer<RpcMessage> onResponse,
        Consumer<RpcMessage> onProgress) {
      JsonSlice progressToken = request.progressToken();
      this.id = request.id().copy();
      this.wireId = wireId.copy();
      this.key = IdKey.of(wireId);
      this.token = progressToken == null ? null : IdKey.of(progressToken.copy());
      this.cancellable = !request.is(RpcMessage.INITIALIZE);
      this.timed = timed;
      this.ownTimeout = request.is(RpcMessage.CALL_TOOL) ? toolTimeout : null;
      this.onResponse = onResponse;
      this.onProgress = onProgress;
      this.size =
          (long) id.size() + wireId.size() + (progressToken == null ? 0 : progressToken.size());
    }

    /** Returns how long it may go without an answer or progress. */
    private Duration timeout() {
      return ownTimeout != null ? ownTimeout : limits.call();
    }

    boolean isOpen() {
      return open.get(key) == this;
    }

    /** Sends the request to the peer, unless it has ended meanwhile. An exception fails it. */
    void send(RpcMessage request) {
      try {
        if (isOpen()) {
          sent = true;
          toPeer.accept(request.withId(wireId));
        }
      } catch (RuntimeException e) {
        sent = false;
        fail(RpcException.of(e));
      }
    }

    void fail(RpcException failure) {
      if (isOpen()) {
        abandon(this, RpcMessage.cancellation(wireId, failure.getMessage()));
        onResponse.accept(RpcMessage.error(id, failure));
      }
    }

    @Override
    public void cancel() {
      cancel(RpcMessage.cancellation(id, "The client has cancelled the call."));
    }

    @Override
    public void cancel(RpcMessage notification) {
      if (cancellable && isOpen()) {
        abandon(
            this,
            wireId.equals(id)
                ? notification
                : notification.with(notification.param("requestId"), wireId));
        onCancel.run();
      }
    }
  }

  /** Takes the peer's name as a sentence would begin with it. */
  PendingRequests(
      Vertx vertx,
      Limits limits,
      @Nullable Duration toolTimeout,
      MemoryReservation memory,
      String peerName,
      Consumer<RpcMessage> toPeer,
      Runnable onCancel) {
    this.memory = memory;
    this.limits = limits;
    this.toolTimeout = toolTimeout;
    this.peerName = peerName;
    this.toPeer = toPeer;
    this.onCancel = onCancel;
    this.timer = new DeadlineTimer(vertx, this::expire);
  }

  int size() {
    return open.size();
  }

  JsonSlice freshId() {
    return JsonSlice.quote(FRESH_ID_PREFIX + ++freshIds);
  }

  /** Enters a request and starts its clock. It reaches the peer with {@link Entry#send}. */
  Entry add(
      RpcMessage request,
      boolean timed,
      Consumer<RpcMessage> onResponse,
      Consumer<RpcMessage> onProgress) {
    JsonSlice wireId = request.id();
    while (isTaken(IdKey.of(wireId))) {
      wireId = freshId();
    }
    Entry entry = new Entry(request, wireId, timed, onResponse, onProgress);
    open.put(entry.key, entry);
    memory.add(entry.size);
    if (entry.token != null) {
      byProgressToken.put(entry.token, entry);
    }
    scheduleDeadline(entry);
    return entry;
  }

  private boolean isTaken(IdKey key) {
    return open.containsKey(key) || abandoned.contains(key.hashCode());
  }

  /** Takes the peer's response. One that answers no open request is dropped. */
  void answer(RpcMessage response) {
    Entry entry = open.get(IdKey.of(response.id()));
    if (entry != null && entry.sent) {
      remove(entry);
      entry.onResponse.accept(response.withId(entry.id));
    }
  }

  /** Restarts the clock of the request that has made progress, and returns who is to be told. */
  @Nullable Consumer<RpcMessage> progress(RpcMessage notification) {
    JsonSlice token = notification.progressToken();
    Entry entry = token == null ? null : byProgressToken.get(IdKey.of(token));
    if (entry == null) {
      return null;
    }
    entry.lastProgress = timer.now();
    return entry.onProgress;
  }

  /** Keeps the peer's silence from counting while the peer is waiting for us. */
  void pauseTimeoutsWhile(BooleanSupplier waiting) {
    timeoutsPaused = waiting;
  }

  /** Gives the requests their whole time again, since what the peer waited for has come. */
  void restartPausedTimeouts() {
    if (timeoutsPaused != null) {
      long now = timer.now();
      open.values().forEach(entry -> entry.lastProgress = now);
    }
  }

  /** Cancels the request that a notification names, if there is one. */
  void cancel(RpcMessage notification) {
    Entry entry = IdKey.find(open.values(), one -> one.id, notification.cancelledId());
    if (entry != null) {
      entry.cancel(notification);
    }
  }

  /** Fails all requests, and tells the peer to cancel them. */
  void cancelAll(RpcException failure) {
    timer.cancel();
    List.copyOf(open.values()).forEach(entry -> entry.fail(failure));
  }

  /** Fails all requests, and tells the peer nothing. */
  void failAll(RpcException failure) {
    timer.cancel();
    List<Entry> entries = List.copyOf(open.values());
    entries.forEach(this::remove);
    entries.forEach(entry -> entry.onResponse.accept(RpcMessage.error(entry.id, failure)));
  }

  /** Avoids the ids that an earlier table abandoned, since the same peer may yet answer them. */
  void avoid(Set<Integer> earlier) {
    abandoned.addAll(earlier);
  }

  Set<Integer> abandoned() {
    return abandoned;
  }

  private void abandon(Entry entry, RpcMessage cancellation) {
    remove(entry);
    if (entry.sent) {
      abandoned.add(entry.key.hashCode());
      if (abandoned.size() > MAX_ABANDONED) {
        abandoned.remove(abandoned.iterator().next());
      }
      if (entry.cancellable) {
        toPeer.accept(cancellation);
      }
    }
  }

  private void remove(Entry entry) {
    open.remove(entry.key);
    memory.add(-entry.size);
    if (entry.token != null) {
      byProgressToken.remove(entry.token, entry);
    }
  }

  private void scheduleDeadline(Entry entry) {
    if (entry.timed) {
      long untilSilent = entry.lastProgress - entry.started + entry.timeout().toNanos();
      timer.fireBy(entry.started + Math.min(untilSilent, limits.longestCall().toNanos()));
    }
  }

  private void expire() {
    if (timeoutsPaused != null && timeoutsPaused.getAsBoolean()) {
      restartPausedTimeouts();
    }
    long now = timer.now();
    for (Entry entry : List.copyOf(open.values())) {
      if (!entry.timed || !entry.isOpen()) {
        continue;
      }
      if (now - entry.lastProgress >= entry.timeout().toNanos()) {
        String key =
            entry.ownTimeout != null ? "the timeout in its entry" : "gateway.limits.callSeconds";
        entry.fail(timeout("gave no answer and no progress for", entry.timeout(), key));
      } else if (now - entry.started >= limits.longestCall().toNanos()) {
        entry.fail(
            timeout(
                "did not finish the call in",
                limits.longestCall(),
                "gateway.limits.longestCallSeconds"));
      } else {
        scheduleDeadline(entry);
      }
    }
  }

  private RpcException timeout(String what, Duration limit, String key) {
    return new RpcException(
        RpcException.TIMEOUT,
        "%s %s %s. If it needs longer, raise %s."
            .formatted(peerName, what, Limits.seconds(limit), key));
  }
}
