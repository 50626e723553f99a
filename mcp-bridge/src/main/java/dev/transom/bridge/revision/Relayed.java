package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A sessionless call at a sessionless server. Only its id and its progress token change. */
final class Relayed extends Job {
  /** What a server with sessions says to a request that has none, if it says anything. */
  private static final Set<Integer> DOUBTS =
      Set.of(Failure.BAD_GATEWAY, Failure.INVALID_REQUEST, -32000);

  private final Ticket ticket;
  private final @Nullable Runnable again;

  /**
   * {@code again} is for a request that is safe to repeat, should the server's era have changed.
   */
  Relayed(Pool pool, Ticket ticket, @Nullable Runnable again) {
    super(
        pool,
        Envelope.mayCauseStrays(ticket.request) ? Need.SOLITUDE : Need.NOTHING,
        null,
        ticket.request);
    this.ticket = ticket;
    this.again = again;
    ticket.attach(this);
  }

  @Override
  void start(Worker ready) {
    if (ticket.request.is(Message.LIST_TOOLS)) {
      pool.workers().forEach(one -> one.session.forgetTools());
    }
    ready.send(this, ticket.request, this::answer);
  }

  private void answer(Message response) {
    Message request = ticket.request;
    Server server = pool.server;
    Failure failure = response.failure();
    if (failure != null && again != null && !Handshake.IN_ANY_ERA.contains(failure.code())) {
      server.era().remember(Era.Known.NOTHING);
      again.run();
    } else if (failure != null) {
      if (DOUBTS.contains(failure.code())) {
        server.era().remember(Era.Known.NOTHING);
      }
      ticket.answer(response);
    } else if (requireNonNull(response.result()).member(Results.TYPE) == null) {
      server.era().remember(Era.Known.NOTHING);
      ticket.answer(Results.toSessionless(request, response, null));
    } else if (request.is(Revision.LISTEN)) {
      ticket.answer(Filter.tag(response, request.id()));
    } else {
      boolean filtered = request.is(Message.LIST_TOOLS) && !server.tools().equals(ToolFilter.ALL);
      ticket.answer(
          filtered || server.personal() ? Results.privately(request, response) : response);
    }
  }

  @Override
  void hear(Message message) {
    if (message.isRequest()) {
      requireNonNull(worker)
          .refuse(message, "A sessionless server asks with an input_required result.");
    } else {
      ticket.tell(message.with(Filter.subscription(message), ticket.request.id()));
    }
  }

  @Override
  void fail(Failure reason) {
    ticket.fail(reason);
  }
}
