package dev.transom.gateway.bus;

import dev.transom.bridge.dialect.Dialect;
import dev.transom.bridge.dialect.Inbound;
import dev.transom.bridge.dialect.Parley;
import dev.transom.bridge.revision.Batches;
import dev.transom.bridge.revision.Envelope;
import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.revision.Sessionless;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What one socket has with one server: the phases, the dialect, and a session while there is one.
 * When a session ends, the next call starts another, with the {@code initialize} of the first.
 * Sessionless requests go past all that, to servers that end with the channel.
 */
final class Channel implements Session.Client {
  private static final long RETRY_MILLIS = 1000;

  final Setup setup;
  ServerConfig server;

  private final Connection connection;
  private final String address;
  private final Seats.Seat seat;
  private final OpenCalls calls = new OpenCalls();
  private Dialect dialect = Dialect.JSON_RPC;
  private JsonText greeting = Handshake.GATEWAY;
  private @Nullable Session session;
  private @Nullable Session latest;
  private @Nullable SessionlessCalls sessionless;
  private @Nullable Batches batches;
  private boolean registered;

  /** Its server has changed or is out of reach. What the client has set up waits for the next. */
  private boolean outdated;

  Channel(Connection connection, ServerConfig server, String address) {
    this.connection = connection;
    this.server = server;
    this.address = address;
    this.seat = connection.services.sessions.take(connection.caller());
    this.setup = new Setup(connection, server, address);
  }

  void register(@Nullable String phase) {
    if (phase != null) {
      setup.announce(phase);
    }
    setRegistered(true);
  }

  void unregister() {
    setRegistered(false);
  }

  private void setRegistered(boolean registered) {
    this.registered = registered;
    if (session != null) {
      session.setListening(registered);
    }
  }

  /** Takes a body whose answer goes to the address {@code to}, or throws why it is refused. */
  void receive(Inbound inbound, Via via, String to, @Nullable String grant) {
    if (inbound instanceof Inbound.Relay relay) {
      relay(relay, via, to);
    } else if (inbound instanceof Inbound.Batch batch) {
      relayAll(batch, via, to);
    } else if (inbound instanceof Inbound.Phase phase) {
      dialect = Dialect.PHASES;
      setup.receive(phase, to, grant);
    } else if (inbound instanceof Inbound.Local local) {
      dialect = local.dialect();
      if (local.endsSession()) {
        endSession(new Failure(Failure.BAD_GATEWAY, "The client has disconnected."));
      }
      if (local.answer() != null) {
        connection.deliver(to, local.answer());
      }
    } else if (inbound instanceof Inbound.Refused refused) {
      Reading.Unfit unfit = refused.unfit();
      if (unfit.isResponse() && unfit.id() != null && session != null) {
        session.send(Message.error(unfit.id(), unfit.failure()));
      }
      throw unfit.failure();
    }
  }

  private void relay(Inbound.Relay relay, Via via, String to) {
    Message message = relay.message();
    JsonText replyId = relay.replyId();
    setup.admit();
    dialect = relay.dialect();
    relay(message, via, replyId == null ? dropped -> {} : replyTo(to, dialect));
    if (replyId != null && !message.isRequest()) {
      connection.deliver(to, relay.dialect().write(Message.result(replyId, JsonText.EMPTY_OBJECT)));
    }
  }

  private void relayAll(Inbound.Batch batch, Via via, String to) {
    Batches open = batches;
    if (open == null) {
      connection.deliver(to, Message.error(null, batch.refusal()).text());
      return;
    }
    setup.admit();
    open.open(
        batch.elements(),
        message -> relayPart(message, via, open),
        answers -> {
          if (!answers.isEmpty()) {
            connection.deliver(to, Message.batch(answers));
          }
        });
  }

  private void relayPart(Message message, Via via, Batches open) {
    try {
      relay(message, via, open::take);
    } catch (Failure refusal) {
      connection.services.traffic.refused(
          connection.caller(), via, server.name(), message, refusal);
      throw refusal;
    }
  }

  private void relay(Message message, Via via, Consumer<Message> reply) {
    if (message.isResponse() || message.is(Message.CANCELLED)) {
      settle(message);
      return;
    }
    admitWork(message);
    if (Envelope.isOn(message)) {
      Envelope.check(message);
      sessionless().request(message, recorded(message, via, reply), this::notifyIfRegistered);
    } else if (message.isRequest()) {
      request(message, recorded(message, via, reply));
    } else if (session != null || sessionless == null) {
      connection.services.traffic.passed(connection.caller(), via, server.name(), message);
      session().send(message);
    }
  }

  private Consumer<Message> recorded(Message request, Via via, Consumer<Message> reply) {
    return calls.add(
        request,
        connection.services.traffic.begin(connection.caller(), via, server.name(), request),
        reply);
  }

  private void settle(Message message) {
    boolean cancels = message.is(Message.CANCELLED);
    if (cancels) {
      calls.cancel(message.cancelledId());
    }
    if (cancels && sessionless != null && sessionless.cancel(message)) {
      return;
    }
    if (session != null) {
      session.send(message);
    }
    if (cancels && batches != null) {
      batches.cancel(message.cancelledId());
    }
  }

  private void admitWork(Message message) {
    if (connection.flow().isRefusing(this)) {
      throw Failure.tooMany(
          "The server \""
              + server.name()
              + "\" is not reading what it was sent (gateway.limits.queueBytes). Try again later.",
          RETRY_MILLIS);
    }
    // Whatever starts a session may start a process.
    if (session == null && !message.isWork()) {
      connection.services.admit(connection.caller());
    } else {
      connection.services.admit(connection.caller(), message);
    }
  }

  private void request(Message request, Consumer<Message> reply) {
    JsonText params = request.params();
    if (request.is(Message.INITIALIZE) && params != null) {
      JsonText own = params.copy();
      session()
          .request(
              request,
              reply.andThen(
                  answer -> {
                    greeting = answer.failure() == null ? own : greeting;
                    if (batches == null && Revision.hasBatches(Revision.agreedIn(answer))) {
                      batches = new Batches(connection.services.limits());
                    }
                  }));
    } else if (dialect instanceof Parley) {
      session().checkedRequest(request, reply);
    } else {
      session().request(request, reply);
    }
  }

  private Consumer<Message> replyTo(String to, Dialect spoken) {
    return response -> {
      connection.deliver(to, spoken.write(response));
      setup.observe(response);
    };
  }

  private Session session() {
    if (session == null) {

      session =
          new Session(
              connection.context,
              target(),
              connection.services.limits(),
              Handshake.with(greeting),
              this);
      if (latest != null) {
        session.follow(latest);
      }
      latest = session;
      session.setListening(registered);
      session.setPaused(connection.flow().areServersPaused());
    }
    return session;
  }

  private SessionlessCalls sessionless() {
    if (sessionless == null) {
      sessionless =
          new SessionlessCalls(
              new Sessionless(
                  connection.context, target(), connection.services.limits(), this::onDrain));
      sessionless.server.setPaused(connection.flow().areServersPaused());
    }
    return sessionless;
  }

  private Server target() {
    return connection.services.servers.server(server, setup.inputs(), connection.caller());
  }

  private void notifyIfRegistered(Message notification) {
    if (registered) {
      onMessage(notification);
    }
  }

  boolean isFull() {
    return (session != null && session.isFull())
        || (sessionless != null && sessionless.server.isFull());
  }

  void setPaused(boolean paused) {
    if (session != null) {
      session.setPaused(paused);
    }
    if (sessionless != null) {
      sessionless.server.setPaused(paused);
    }
  }

  /**
   * Ends its session if the config or the token does not allow that any more. Returns whether it
   * may have another later, which a setup for the earlier server rules out.
   */
  boolean review() {
    Servers servers = connection.services.servers;
    if (outdated || servers.stillPermits(server, connection.caller())) {
      return true;
    }
    ServerConfig next = servers.find(server.name(), connection.caller().principal());
    boolean allowed = next != null && servers.stillPermits(next, connection.caller());
    Failure reason = allowed || next == null ? Servers.changed(server.name()) : Servers.revoked();
    endSession(reason);
    if (registered) {
      connection.send(BusFrame.sessionEnded(address, reason));
    }
    boolean needsSetup = next != null && allowed && !next.inputs().isEmpty();
    if (needsSetup && dialect.equals(Dialect.PHASES)) {
      setup.askAgain(reason);
    }
    if (needsSetup || setup.needsSetup()) {
      close(reason);
      return false;
    }
    outdated = true;
    return true;
  }

  boolean isOutdated() {
    return outdated;
  }

  /** Takes the server that the name stands for now. Returns false if that needs a new channel. */
  boolean goOnWith(ServerConfig next) {
    if (outdated && next.inputs().isEmpty()) {
      server = next;
      outdated = false;
    }
    return !outdated;
  }

  void close(Failure reason) {
    setup.stop();
    endSession(reason);
    calls.cancelAll();
    seat.leave();
  }

  private void endSession(Failure reason) {
    Session ending = session;
    session = null;
    if (ending != null) {
      ending.end(reason);
    }
    if (sessionless != null) {
      sessionless.server.end(reason);
      sessionless = null;
    }
  }

  @Override
  public void onMessage(Message message) {
    if (message.isRequest() && message.is(Message.PING) && dialect instanceof Parley) {
      // Parley has a heartbeat of its own, and its pages have no handler for MCP's.
      session().send(Message.result(message.id(), JsonText.EMPTY_OBJECT));
    } else {
      connection.pass(address, message, dialect.write(message));
    }
  }

  @Override
  public void onDrain() {
    connection.flow().adjust();
  }

  @Override
  public void onEnd(Failure reason) {
    // A session that the channel ended itself is no news to the client.
    if (session != null) {
      session = null;
      if (registered) {
        connection.send(BusFrame.sessionEnded(address, reason));
      }
      connection.flow().adjust();
    }
  }
}
