package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Server;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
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
 * <p>A call runs on a {@link Worker} of the {@link Pool}. If the server is sessionless too, it is
 * {@link Relayed}. Otherwise it becomes an {@link Interview}, or a {@link Listen}.
 */
public final class Sessionless implements Callee {
  private static final long RETRY_MILLIS = 100;

  private final Server server;
  private final Limits limits;
  private final Pool pool;

  private final Map<String, Interview> interrupted = new HashMap<>();
  private final Set<Ticket> tickets = new HashSet<>();
  private final Runnable onChange;
  private @Nullable Future<Boolean> probe;
  private @Nullable Failure ending;

  /** Calls {@code onChange} when it may have room again, or have become unused. */
  public Sessionless(Context context, Server server, Limits limits, Runnable onChange) {
    this.server = server;
    this.limits = limits;
    this.onChange = onChange;
    this.pool = new Pool(context, server, limits, onChange);
  }

  /** Sets what each {@code requestState} begins with, by which any node finds this one. */
  public void markStates(String mark) {
    pool.mark = mark;
  }

  /** Takes a request that has passed {@link Envelope#check}. */
  @Override
  public Handle call(Inquiry inquiry) {
    Message request = inquiry.request();
    JsonText state = request.param("requestState");
    // A call that goes on is counted already.
    Interview resumed =
        state == null ? null : interrupted.get(requireNonNullElse(state.string(), ""));
    if (ending != null) {
      return inquiry.refuse(ending);
    } else if (resumed == null && tickets.size() + interrupted.size() >= limits.inFlight()) {
      return inquiry.refuse(
          Failure.tooMany(
              "There are already %d calls in flight (gateway.limits.inFlight). Wait for an answer."
                  .formatted(limits.inFlight()),
              RETRY_MILLIS));
    }
    Ticket ticket = new Ticket(pool, inquiry, this::forget);
    tickets.add(ticket);
    if (resumed != null) {
      resumed.resume(ticket);
    } else {
      route(ticket, true);
    }
    return ticket;
  }

  private void route(Ticket ticket, boolean firstTry) {
    isSessionless()
        .onComplete(
            sessionless -> begin(ticket, sessionless, firstTry),
            cause -> ticket.fail(Failure.of(cause)));
  }

  private Future<Boolean> isSessionless() {
    Era.Known known = server.era().known();
    if (known != Era.Known.NOTHING) {
      return Future.succeededFuture(known != Era.Known.ONLY_SESSIONS);
    } else if (pool.workers().stream().anyMatch(Worker::isGreeting)) {
      return Future.succeededFuture(false);
    } else if (probe == null || probe.isComplete()) {
      probe = Probe.isSessionless(pool);
    }
    return probe;
  }

  private void begin(Ticket ticket, boolean sessionless, boolean firstTry) {
    Message request = ticket.request;
    if (ticket.isOver()) {
      return;
    } else if (sessionless) {
      pool.submit(
          new Relayed(
              pool,
              ticket,
              firstTry && request.is(Revision.DISCOVER) ? () -> route(ticket, false) : null));
    } else if (request.param("requestState") != null) {
      ticket.fail(
          server.failure(
              Failure.INVALID_PARAMS,
              "has no call with this requestState: it has expired, has been used, or is not this"
                  + " caller's. Make the call anew."));
    } else if (request.is(Revision.LISTEN)) {
      pool.submit(new Listen(pool, ticket));
    } else {
      new Interview(pool, ticket, interrupted).begin();
    }
  }

  private void forget(Ticket ticket) {
    tickets.remove(ticket);
    onChange.run();
  }

  /** Tells whether it holds nothing: no call, no state and no link. */
  public boolean isUnused() {
    return tickets.isEmpty() && interrupted.isEmpty() && pool.workers().isEmpty();
  }

  public boolean isFull() {
    return pool.isFull();
  }

  /** Stops or resumes all calls, for callers that share one connection. */
  public void setPaused(boolean paused) {
    pool.setPaused(paused);
  }

  public void end(Failure reason) {
    ending = reason;
    pool.end(reason);
    List.copyOf(interrupted.values()).forEach(Interview::abandon);
    List.copyOf(tickets).forEach(ticket -> ticket.fail(reason));
  }
}
