package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Owns one client's calls in flight: it runs each through the {@link Pipeline}, finds the one that
 * a cancellation names, and fails those that are left at the end. It belongs to one event loop.
 */
final class Dispatcher {
  private final Pipeline pipeline;
  private final ClientUpstreams target;
  private final Set<InFlightCall> calls = new LinkedHashSet<>(2);

  /** The sessionless calls that listen for changes to the list of tools. */
  private final Set<InFlightCall> toolListens = new HashSet<>(0);

  private @Nullable Thread eventLoop;

  Dispatcher(Pipeline pipeline, ClientUpstreams target) {
    this.pipeline = pipeline;
    this.target = target;
  }

  void dispatch(
      RpcMessage request,
      CallSource source,
      @Nullable Function<String, @Nullable String> headers,
      boolean sessionless,
      Responder responder) {
    assert isOnOwnEventLoop();
    InFlightCall call = new InFlightCall(request, source.caller(), responder);
    calls.add(call);
    call.result().onSuccess(result -> calls.remove(call));
    if (sessionless
        && request.is(McpRevision.LISTEN)
        && SubscriptionFilter.of(request).lists().contains("tools")) {
      toolListens.add(call);
      call.result().onSuccess(result -> toolListens.remove(call));
    }
    call.run(
        pipeline.forCalls(),
        new CallContext(request, source, headers, sessionless, false, target, call, null));
  }

  /** Cancels the call that a {@code notifications/cancelled} names, if it is still in flight. */
  void cancel(RpcMessage notification) {
    assert isOnOwnEventLoop();
    InFlightCall call = IdKey.find(calls, one -> one.id, notification.cancelledId());
    if (call != null && call.cancellable) {
      call.cancel(notification);
    }
  }

  /**
   * Tells some callers, on each stream on which they listen for it, that their tools have changed.
   */
  void announceToolsChanged(Predicate<Caller> callers) {
    for (InFlightCall listen : List.copyOf(toolListens)) {
      if (callers.test(listen.caller)) {
        listen.responder.onNotification(
            SubscriptionFilter.tag(RpcMessage.listChanged("tools"), listen.id));
      }
    }
  }

  /** Answers the calls of some callers with an error. */
  void fail(Predicate<Caller> callers, RpcException reason) {
    List.copyOf(calls).stream()
        .filter(call -> callers.test(call.caller))
        .forEach(call -> call.fail(reason));
  }

  /** Returns the responders of the requests in flight, oldest first. */
  List<Responder> responders() {
    return calls.stream().filter(call -> !call.id.isNull()).map(call -> call.responder).toList();
  }

  boolean isIdle() {
    return calls.isEmpty();
  }

  private boolean isOnOwnEventLoop() {
    eventLoop = requireNonNullElse(eventLoop, Thread.currentThread());
    return eventLoop.equals(Thread.currentThread());
  }
}
