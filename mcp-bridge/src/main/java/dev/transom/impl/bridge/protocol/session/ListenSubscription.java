package dev.transom.impl.bridge.protocol.session;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.ProtocolAdapter;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The {@code subscriptions/listen} that brings an emulated session its change notifications.
 *
 * <p>A filter cannot change, so a new stream is opened for each change, and the old one is closed
 * when that is acknowledged. A stream that the server ends is opened again.
 */
final class ListenSubscription {
  private static final Duration ACK_TIMEOUT = Duration.ofSeconds(2);
  private static final long RETRY_DELAY_MILLIS = 250;
  private static final long MAX_RETRY_DELAY_MILLIS = 5000;

  private final SessionEmulator emulator;
  private final ProtocolAdapter.Host host;
  private final List<String> lists;
  private final Set<String> uris = new LinkedHashSet<>();
  private final DeadlineTimer retryTimer;

  /** Completes with what the server grants to the next stream that it acknowledges. */
  private Promise<SubscriptionFilter> granted = Promise.promise();

  private @Nullable JsonSlice current;
  private @Nullable JsonSlice next;
  private int disconnects;
  private boolean missedChanges;
  private @Nullable SubscriptionFilter lastGranted;

  ListenSubscription(SessionEmulator emulator, List<String> lists) {
    this.emulator = emulator;
    this.host = emulator.host;
    this.lists = lists;
    this.retryTimer = new DeadlineTimer(host.context().owner(), this::open);
  }

  /** Opens the stream. Completes when the server has answered in any way, or on a timeout. */
  Future<?> start() {
    return lists.isEmpty()
        ? Future.succeededFuture()
        : Clock.of(host.context().owner()).waitAtMost(ACK_TIMEOUT, open());
  }

  Future<?> add(String uri) {
    if (uri.isEmpty()) {
      throw RpcException.invalidParams("Name the resource in params.uri.");
    } else if (!SubscriptionFilter.hasRoom(uris.size(), uri)) {
      throw SubscriptionFilter.tooMany();
    }
    uris.add(uri);
    return open().map(filter -> requireGranted(filter, uri)).onFailure(refused -> uris.remove(uri));
  }

  private SubscriptionFilter requireGranted(SubscriptionFilter filter, String uri) {
    if (!filter.uris().contains(uri) && uris.contains(uri)) {
      throw host.server()
          .failure(RpcException.INVALID_PARAMS, "does not report changes to this resource.");
    }
    return filter;
  }

  Future<?> remove(String uri) {
    return uris.remove(uri) ? open().otherwiseEmpty() : Future.succeededFuture();
  }

  private Future<SubscriptionFilter> open() {
    Future<SubscriptionFilter> outcome = granted.future();
    retryTimer.cancel();
    close(next);
    JsonSlice id = emulator.nextId();
    next = id;
    ShallowObject params = new SubscriptionFilter(lists, List.copyOf(uris)).toParams();
    emulator.callServer(id, McpRevision.LISTEN, params, response -> ended(id, response.failure()));
    return outcome;
  }

  private void close(@Nullable JsonSlice stream) {
    if (stream != null) {
      emulator.cancel(stream, "Another stream has taken its place.");
    }
  }

  boolean isStream(JsonSlice id) {
    return isSame(id, current) || isSame(id, next);
  }

  private static boolean isSame(JsonSlice id, @Nullable JsonSlice other) {
    return other != null && IdKey.of(id).equals(IdKey.of(other));
  }

  void onNotification(RpcMessage notification) {
    JsonSlice stream = requireNonNull(SubscriptionFilter.subscription(notification));
    if (notification.is(SubscriptionFilter.ACKNOWLEDGED)) {
      if (isSame(stream, next)) {
        acknowledged(SubscriptionFilter.of(notification));
      }
    } else if (isSame(stream, current)) {
      disconnects = 0;
      host.receive(SubscriptionFilter.tag(notification, null));
    }
  }

  private void acknowledged(SubscriptionFilter filter) {
    lastGranted = filter;
    close(current);
    current = next;
    next = null;
    takePromise().complete(filter);
    if (missedChanges) {
      missedChanges = false;
      lists.forEach(list -> host.receive(RpcMessage.listChanged(list)));
    }
  }

  private void ended(JsonSlice stream, @Nullable RpcException failure) {
    if (lastGranted != null && failure != null && failure.code() == RpcException.METHOD_NOT_FOUND) {
      host.end(ProtocolNegotiator.revisionChanged(host.server()));
      return;
    }
    if (isSame(stream, next)) {
      next = null;
      RpcException ended =
          host.server().failure(RpcException.BAD_GATEWAY, "has ended the subscription.");
      takePromise().fail(failure != null ? failure : ended);
    } else {
      current = null;
    }
    // A negative code is the server's own refusal, which it would only repeat.
    boolean refused =
        failure != null && failure.code() < 0 && failure.code() != RpcException.INTERNAL_ERROR;
    boolean nothingGranted = failure == null && SubscriptionFilter.NONE.equals(lastGranted);
    if (current == null && next == null && !refused && !nothingGranted) {
      missedChanges = true;
      retryTimer.fireWithin(
          Duration.ofMillis(Math.min(RETRY_DELAY_MILLIS * ++disconnects, MAX_RETRY_DELAY_MILLIS)));
    }
  }

  private Promise<SubscriptionFilter> takePromise() {
    Promise<SubscriptionFilter> taken = granted;
    granted = Promise.promise();
    return taken;
  }

  void stop() {
    retryTimer.cancel();
  }
}
