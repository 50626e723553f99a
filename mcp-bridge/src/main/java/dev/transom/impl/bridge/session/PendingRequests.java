package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNull;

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
 * The requests that one peer has yet to answer. Each gets exactly one reply, unless it is
 * cancelled.
 *
 * <p>A request keeps its own id on the wire. Only where the peer could confuse it with another,
 * that is still open or was given up and may yet be answered, does it travel under a fresh one.
 */
final class PendingRequests {
  private static final int REMEMBERED = 1024;
  private static final String FRESH =
      "transom-" + Integer.toHexString(new SecureRandom().nextInt()) + "-";

  private final Limits limits;
  private final MemoryReservation kept;
  private final String peerName;
  private final Consumer<RpcMessage> toPeer;
  private final DeadlineTimer alarm;
  private final Map<IdKey, Entry> open = new LinkedHashMap<>();
  private final Map<IdKey, Entry> byProgressToken = new HashMap<>();

  /** Hashes, since ids may be large. A false match only costs a fresh id. */
  private final Set<Integer> givenUp = new LinkedHashSet<>();

  private long freshIds;
  private @Nullable BooleanSupplier excused;

  /** A request, from when it is accepted to when it is answered. */
  static final class Entry {
    private final JsonSlice id;
    private final JsonSlice wireId;
    private final IdKey key;
    private final @Nullable IdKey token;
    private final String method;
    private final boolean timed;
    private final Consumer<RpcMessage> reply;

    /** Ids and tokens may be large. */
    private final long size;

    private final long started = System.nanoTime();
    private long lastSign = started;
    private boolean sent;

    private Entry(RpcMessage request, JsonSlice wireId, boolean timed, Consumer<RpcMessage> reply) {
      JsonSlice progressToken = request.progressToken();
      this.id = request.id().copy();
      this.wireId = wireId.copy();
      this.key = IdKey.of(wireId);
      this.token = progressToken == null ? null : IdKey.of(progressToken.copy());
      this.method = request.method();
      this.timed = timed;
      this.reply = reply;
      this.size =
          (long) id.size() + wireId.size() + (progressToken == null ? 0 : progressToken.size());
    }
  }

  /** Takes the peer's name as a sentence would begin with it. */
  PendingRequests(
      Vertx vertx,
      Limits limits,
      MemoryReservation kept,
      String peerName,
      Consumer<RpcMessage> toPeer) {
    this.kept = kept;
    this.limits = limits;
    this.peerName = peerName;
    this.toPeer = toPeer;
    this.alarm = new DeadlineTimer(vertx, this::expire);
  }

  int size() {
    return open.size();
  }

  JsonSlice freshId() {
    return JsonSlice.quote(FRESH + ++freshIds);
  }

  /** Starts a call's clock. It reaches the peer with {@link #send}. */
  Entry add(RpcMessage request, boolean timed, Consumer<RpcMessage> reply) {
    JsonSlice wireId = request.id();
    for (IdKey key = IdKey.of(wireId);
        open.containsKey(key) || givenUp.contains(key.hashCode());
        key = IdKey.of(wireId)) {
      wireId = freshId();
    }
    Entry call = new Entry(request, wireId, timed, reply);
    open.put(call.key, call);
    kept.add(call.size);
    if (call.token != null) {
      byProgressToken.put(call.token, call);
    }
    watch(call);
    return call;
  }

  boolean isOpen(Entry call) {
    return open.get(call.key) == call;
  }

  void send(Entry call, RpcMessage request) {
    if (isOpen(call)) {
      call.sent = true;
      toPeer.accept(request.withId(call.wireId));
    }
  }

  /** Takes the peer's response. One that answers no open call is dropped. */
  void answer(RpcMessage response) {
    Entry call = open.get(IdKey.of(response.id()));
    if (call != null && call.sent) {
      remove(call);
      call.reply.accept(response.withId(call.id));
    }
  }

  /** Takes the peer's progress, which restarts the call's clock. */
  void progress(RpcMessage notification) {
    JsonSlice token = notification.progressToken();
    Entry call = token == null ? null : byProgressToken.get(IdKey.of(token));
    if (call != null) {
      call.lastSign = System.nanoTime();
    }
  }

  /** While the peer is waiting for us, its silence does not count. */
  void excuseWhile(BooleanSupplier waiting) {
    excused = waiting;
  }

  /** What the peer waited for has come, so its calls have their whole time again. */
  void endExcuse() {
    if (excused != null) {
      long now = System.nanoTime();
      open.values().forEach(call -> call.lastSign = now);
    }
  }

  /** Takes the caller's cancellation, and passes it on if the peer has the request. */
  void cancel(RpcMessage notification) {
    JsonSlice id = notification.param("requestId");
    Entry call = id == null ? null : find(id);
    if (call != null && !call.method.equals(RpcMessage.INITIALIZE)) {
      giveUp(
          call,
          notification.with(id, call.wireId.equals(call.id) ? requireNonNull(id) : call.wireId));
    }
  }

  /** Prefers the exact spelling, since two large numbers can have one key. */
  private @Nullable Entry find(JsonSlice id) {
    IdKey key = IdKey.of(id);
    Entry equal = null;
    for (Entry call : open.values()) {
      if (call.id.equals(id)) {
        return call;
      } else if (equal == null && !id.isNumber() && IdKey.of(call.id).equals(key)) {
        equal = call;
      }
    }
    return equal;
  }

  void fail(Entry call, RpcException failure) {
    if (isOpen(call)) {
      giveUp(call, RpcMessage.cancellation(call.wireId, failure.getMessage()));
      call.reply.accept(RpcMessage.error(call.id, failure));
    }
  }

  /** Fails all calls, and tells the peer to cancel them. */
  void withdrawAll(RpcException failure) {
    alarm.cancel();
    List.copyOf(open.values()).forEach(call -> fail(call, failure));
  }

  /** The same peer may yet answer what an earlier table gave up. */
  void follow(PendingRequests earlier) {
    givenUp.addAll(earlier.givenUp);
  }

  /** Fails all calls, and tells the peer nothing. */
  void failAll(RpcException failure) {
    alarm.cancel();
    List<Entry> calls = List.copyOf(open.values());
    calls.forEach(this::remove);
    calls.forEach(call -> call.reply.accept(RpcMessage.error(call.id, failure)));
  }

  private void giveUp(Entry call, RpcMessage cancellation) {
    remove(call);
    if (call.sent) {
      givenUp.add(call.key.hashCode());
      if (givenUp.size() > REMEMBERED) {
        givenUp.remove(givenUp.iterator().next());
      }
      if (!call.method.equals(RpcMessage.INITIALIZE)) {
        toPeer.accept(cancellation);
      }
    }
  }

  private void remove(Entry call) {
    open.remove(call.key);
    kept.add(-call.size);
    if (call.token != null) {
      byProgressToken.remove(call.token, call);
    }
  }

  private void watch(Entry call) {
    if (call.timed) {
      long silent = call.lastSign - call.started + limits.call().toNanos();
      alarm.fireBy(call.started + Math.min(silent, limits.longestCall().toNanos()));
    }
  }

  private void expire() {
    if (excused != null && excused.getAsBoolean()) {
      endExcuse();
    }
    long now = System.nanoTime();
    for (Entry call : List.copyOf(open.values())) {
      if (!call.timed || !isOpen(call)) {
        continue;
      }
      if (now - call.lastSign >= limits.call().toNanos()) {
        fail(call, timeout("gave no answer and no progress for", limits.call(), "callSeconds"));
      } else if (now - call.started >= limits.longestCall().toNanos()) {
        fail(
            call,
            timeout("did not finish the call in", limits.longestCall(), "longestCallSeconds"));
      } else {
        watch(call);
      }
    }
  }

  private RpcException timeout(String what, Duration limit, String key) {
    return new RpcException(
        RpcException.TIMEOUT,
        "%s %s %s. If it needs longer, raise gateway.limits.%s."
            .formatted(peerName, what, Limits.seconds(limit), key));
  }
}
