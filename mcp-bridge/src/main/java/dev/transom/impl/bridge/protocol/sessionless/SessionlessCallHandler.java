package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One server, as it is to sessionless clients with equal rights.
 *
 * <p>A call runs on a {@link PooledSession} of the {@link SessionPool}. If the server is
 * sessionless too, it is {@link PassThroughCall}. Otherwise it becomes an {@link SuspendableCall},
 * or a {@link ListenCall}.
 */
public final class SessionlessCallHandler implements CallHandler {
  private static final long RETRY_MILLIS = 100;

  private final Upstream server;
  private final Limits limits;
  private final SessionPool pool;

  private final Map<String, SuspendableCall> interrupted = new HashMap<>();
  private final Set<SessionlessRequest> tickets = new HashSet<>();
  private final Runnable onChange;
  private @Nullable Future<Boolean> probe;
  private @Nullable RpcException ending;

  /** Calls {@code onChange} when it may have room again, or have become unused. */
  public SessionlessCallHandler(
      Context context, Upstream server, Limits limits, Runnable onChange) {
    this.server = server;
    this.limits = limits;
    this.onChange = onChange;
    this.pool = new SessionPool(context, server, limits, onChange);
  }

  /** Sets what each {@code requestState} begins with, by which any node finds this one. */
  public void setStatePrefix(String mark) {
    pool.mark = mark;
  }

  /** Takes a request that has passed {@link RequestMeta#check}. */
  @Override
  public CallHandle call(Call inquiry) {
    RpcMessage request = inquiry.request();
    JsonSlice state = request.param("requestState");
    // A call that goes on is counted already.
    SuspendableCall resumed =
        state == null ? null : interrupted.get(requireNonNullElse(state.string(), ""));
    if (ending != null) {
      return inquiry.refuse(ending);
    } else if (resumed == null && tickets.size() + interrupted.size() >= limits.inFlight()) {
      return inquiry.refuse(
          RpcException.tooMany(
              "There are already %d calls in flight (gateway.limits.inFlight). Wait for an answer."
                  .formatted(limits.inFlight()),
              RETRY_MILLIS));
    }
    SessionlessRequest ticket = new SessionlessRequest(pool, inquiry, this::forget);
    tickets.add(ticket);
    if (resumed != null) {
      resumed.resume(ticket);
    } else {
      route(ticket, true);
    }
    return ticket;
  }

  private void route(SessionlessRequest ticket, boolean firstTry) {
    isSessionless()
        .onComplete(
            sessionless -> begin(ticket, sessionless, firstTry),
            cause -> ticket.fail(RpcException.of(cause)));
  }

  private Future<Boolean> isSessionless() {
    DetectedProtocol.Support known = server.protocol().support();
    if (known != DetectedProtocol.Support.UNKNOWN) {
      return Future.succeededFuture(known != DetectedProtocol.Support.ONLY_SESSIONS);
    } else if (pool.workers().stream().anyMatch(PooledSession::isGreeting)) {
      return Future.succeededFuture(false);
    } else if (probe == null || probe.isComplete()) {
      probe = ProtocolProbe.isSessionless(pool);
    }
    return probe;
  }

  private void begin(SessionlessRequest ticket, boolean sessionless, boolean firstTry) {
    RpcMessage request = ticket.request;
    if (ticket.isOver()) {
      return;
    } else if (sessionless) {
      pool.submit(
          new PassThroughCall(
              pool,
              ticket,
              firstTry && request.is(McpRevision.DISCOVER) ? () -> route(ticket, false) : null));
    } else if (request.param("requestState") != null) {
      ticket.fail(
          server.failure(
              RpcException.INVALID_PARAMS,
              "has no call with this requestState: it has expired, has been used, or is not this"
                  + " caller's. Make the call anew."));
    } else if (request.is(McpRevision.LISTEN)) {
      pool.submit(new ListenCall(pool, ticket));
    } else {
      new SuspendableCall(pool, ticket, interrupted).begin();
    }
  }

  private void forget(SessionlessRequest ticket) {
    tickets.remove(ticket);
    onChange.run();
  }

  /** Tells whether it holds nothing: no call, no state and no link. */
  public boolean isUnused() {
    return tickets.isEmpty() && interrupted.isEmpty() && pool.workers().isEmpty();
  }

  public boolean writeQueueFull() {
    return pool.isFull();
  }

  /** Stops or resumes all calls, for callers that share one connection. */
  public void setPaused(boolean paused) {
    pool.setPaused(paused);
  }

  public void end(RpcException reason) {
    ending = reason;
    pool.end(reason);
    List.copyOf(interrupted.values()).forEach(SuspendableCall::abandon);
    List.copyOf(tickets).forEach(ticket -> ticket.fail(reason));
  }
}
