package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Protocol;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The {@code subscriptions/listen} that brings an emulated session what it would hear unasked.
 *
 * <p>A filter cannot change, so a new stream is opened for each change, and the old one is closed
 * when that is acknowledged. A stream that the server ends is opened again.
 */
final class Watch {
  private static final long PATIENCE_MILLIS = 2000;
  private static final long PAUSE_MILLIS = 250;
  private static final long LONGEST_PAUSE_MILLIS = 5000;

  private final Emulator emulator;
  private final Protocol.Host host;
  private final List<String> lists;
  private final Set<String> uris = new LinkedHashSet<>();
  private final Alarm retry;

  /** Completes with what the server grants to the next stream that it acknowledges. */
  private Promise<Filter> granted = Promise.promise();

  private @Nullable JsonText current;
  private @Nullable JsonText next;
  private int losses;
  private boolean missedSome;
  private @Nullable Filter lastGranted;

  Watch(Emulator emulator, List<String> lists) {
    this.emulator = emulator;
    this.host = emulator.host;
    this.lists = lists;
    this.retry = new Alarm(host.context().owner(), this::open);
  }

  /** Completes when the server has answered in any way, or has had a moment to. */
  Future<?> start() {
    return lists.isEmpty()
        ? Future.succeededFuture()
        : open().timeout(PATIENCE_MILLIS, TimeUnit.MILLISECONDS).otherwiseEmpty();
  }

  Future<?> add(String uri) {
    if (uri.isEmpty()) {
      throw new Failure(Failure.INVALID_PARAMS, "Name the resource in params.uri.");
    } else if (!Filter.hasRoom(uris.size(), uri)) {
      throw Filter.noRoom();
    }
    uris.add(uri);
    return open()
        .map(
            filter -> {
              if (!filter.uris().contains(uri) && uris.contains(uri)) {
                throw host.server()
                    .failure(Failure.INVALID_PARAMS, "does not report changes to this resource.");
              }
              return filter;
            })
        .onFailure(refused -> uris.remove(uri));
  }

  Future<?> remove(String uri) {
    return uris.remove(uri) ? open().otherwiseEmpty() : Future.succeededFuture();
  }

  private Future<Filter> open() {
    Future<Filter> outcome = granted.future();
    retry.cancel();
    close(next);
    JsonText number = emulator.nextNumber();
    next = number;
    emulator.callServer(
        number,
        Revision.LISTEN,
        new Filter(lists, List.copyOf(uris)).toParams(),
        response -> ended(number, response.failure()));
    return outcome;
  }

  private void close(@Nullable JsonText stream) {
    if (stream != null) {
      emulator.cancel(stream, "Another stream has taken its place.");
    }
  }

  void hear(Message notification) {
    JsonText stream = requireNonNull(Filter.subscription(notification));
    if (notification.is(Filter.ACKNOWLEDGED)) {
      if (stream.equals(next)) {
        acknowledged(Filter.of(notification));
      }
    } else if (stream.equals(current)) {
      losses = 0;
      host.receive(Filter.tag(notification, null));
    }
  }

  private void acknowledged(Filter filter) {
    lastGranted = filter;
    close(current);
    current = next;
    next = null;
    takePromise().complete(filter);
    if (missedSome) {
      missedSome = false;
      lists.forEach(list -> host.receive(Message.listChanged(list)));
    }
  }

  private void ended(JsonText stream, @Nullable Failure failure) {
    if (lastGranted != null && failure != null && failure.code() == Failure.METHOD_NOT_FOUND) {
      host.end(Handshake.changedEra(host.server()));
      return;
    }
    if (stream.equals(next)) {
      next = null;
      takePromise()
          .fail(
              failure != null
                  ? failure
                  : host.server().failure(Failure.BAD_GATEWAY, "has ended the subscription."));
    } else {
      current = null;
    }
    // A negative code is the server's own refusal, which it would only repeat.
    boolean refused =
        failure != null && failure.code() < 0 && failure.code() != Failure.INTERNAL_ERROR;
    boolean pointless = failure == null && Filter.NONE.equals(lastGranted);
    if (current == null && next == null && !refused && !pointless) {
      missedSome = true;
      retry.ringWithin(Duration.ofMillis(Math.min(PAUSE_MILLIS * ++losses, LONGEST_PAUSE_MILLIS)));
    }
  }

  private Promise<Filter> takePromise() {
    Promise<Filter> taken = granted;
    granted = Promise.promise();
    return taken;
  }

  void stop() {
    retry.cancel();
  }
}
