package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.auth.ConcurrencyLimiter;
import dev.transom.impl.bridge.dialect.DecodedBody;
import dev.transom.impl.bridge.dialect.Dialect;
import dev.transom.impl.bridge.dialect.ParleyCodec;
import dev.transom.impl.bridge.protocol.BatchCollector;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerRegistry;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What one socket has with one server: the phases, the dialect, and a session while there is one.
 * When a session ends, the next call starts another, with the {@code initialize} of the first.
 * Sessionless requests go past all that, to servers that end with the channel.
 */
final class BusSession implements UpstreamSession.Listener {
  private static final long RETRY_MILLIS = 1000;

  final SetupPhaseHandler setup;
  ServerConfig server;

  private final BusConnection connection;
  private final String address;
  private final ConcurrencyLimiter.Permit seat;
  private final OpenCalls calls = new OpenCalls();
  private Dialect dialect = Dialect.JSON_RPC;
  private JsonSlice greeting = ProtocolNegotiator.GATEWAY_PARAMS;
  private @Nullable UpstreamSession session;
  private @Nullable UpstreamSession latest;
  private @Nullable SessionlessCalls sessionless;
  private @Nullable BatchCollector batches;
  private boolean registered;

  /** Its server has changed or is out of reach. What the client has set up waits for the next. */
  private boolean outdated;

  BusSession(BusConnection connection, ServerConfig server, String address) {
    this.connection = connection;
    this.server = server;
    this.address = address;
    this.seat = connection.services.sessions.acquire(connection.caller());
    this.setup = new SetupPhaseHandler(connection, server, address);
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
  void receive(DecodedBody inbound, CallSource via, String to, @Nullable String grant) {
    if (inbound instanceof DecodedBody.Forward relay) {
      relay(relay, via, to);
    } else if (inbound instanceof DecodedBody.Batch batch) {
      relayAll(batch, via, to);
    } else if (inbound instanceof DecodedBody.Phase phase) {
      dialect = Dialect.PHASES;
      setup.receive(phase, to, grant);
    } else if (inbound instanceof DecodedBody.Local local) {
      dialect = local.dialect();
      if (local.endsSession()) {
        endSession(new RpcException(RpcException.BAD_GATEWAY, "The client has disconnected."));
      }
      if (local.answer() != null) {
        connection.deliver(to, local.answer());
      }
    } else if (inbound instanceof DecodedBody.Refused refused) {
      DecodeResult.Invalid unfit = refused.invalid();
      if (unfit.isResponse() && unfit.id() != null && session != null) {
        session.send(RpcMessage.error(unfit.id(), unfit.failure()));
      }
      throw unfit.failure();
    }
  }

  private void relay(DecodedBody.Forward relay, CallSource via, String to) {
    RpcMessage message = relay.message();
    JsonSlice replyId = relay.replyId();
    setup.admit();
    dialect = relay.dialect();
    relay(message, via, replyId == null ? dropped -> {} : replyTo(to, dialect));
    if (replyId != null && !message.isRequest()) {
      connection.deliver(
          to, relay.dialect().write(RpcMessage.result(replyId, JsonSlice.EMPTY_OBJECT)));
    }
  }

  private void relayAll(DecodedBody.Batch batch, CallSource via, String to) {
    BatchCollector open = batches;
    if (open == null) {
      connection.deliver(to, RpcMessage.error(null, batch.refusal()).text());
      return;
    }
    setup.admit();
    open.open(
        batch.elements(),
        message -> relayPart(message, via, open),
        answers -> {
          if (!answers.isEmpty()) {
            connection.deliver(to, RpcMessage.batch(answers));
          }
        });
  }

  private void relayPart(RpcMessage message, CallSource via, BatchCollector open) {
    try {
      relay(message, via, open::take);
    } catch (RpcException refusal) {
      connection.services.traffic.refused(
          connection.caller(), via, server.name(), message, refusal);
      throw refusal;
    }
  }

  private void relay(RpcMessage message, CallSource via, Consumer<RpcMessage> reply) {
    if (message.isResponse() || message.is(RpcMessage.CANCELLED)) {
      settle(message);
      return;
    }
    admitWork(message);
    if (RequestMeta.isSessionless(message)) {
      RequestMeta.check(message);
      sessionless().request(message, recorded(message, via, reply), this::notifyIfRegistered);
    } else if (message.isRequest()) {
      request(message, recorded(message, via, reply));
    } else if (session != null || sessionless == null) {
      connection.services.traffic.passed(connection.caller(), via, server.name(), message);
      session().send(message);
    }
  }

  private Consumer<RpcMessage> recorded(
      RpcMessage request, CallSource via, Consumer<RpcMessage> reply) {
    return calls.add(
        request,
        connection.services.traffic.begin(connection.caller(), via, server.name(), request),
        reply);
  }

  private void settle(RpcMessage message) {
    boolean cancels = message.is(RpcMessage.CANCELLED);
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

  private void admitWork(RpcMessage message) {
    if (connection.flow().isRefusing(this)) {
      throw RpcException.tooMany(
          "The server \""
              + server.name()
              + "\" is not reading what it was sent (gateway.limits.queueBytes). Try again later.",
          RETRY_MILLIS);
    }
    // Whatever starts a session may start a process.
    if (session == null && !message.isCall()) {
      connection.services.admit(connection.caller());
    } else {
      connection.services.admit(connection.caller(), message);
    }
  }

  private void request(RpcMessage request, Consumer<RpcMessage> reply) {
    JsonSlice params = request.params();
    if (request.is(RpcMessage.INITIALIZE) && params != null) {
      JsonSlice own = params.copy();
      session()
          .request(
              request,
              reply.andThen(
                  answer -> {
                    greeting = answer.failure() == null ? own : greeting;
                    if (batches == null && McpRevision.hasBatches(McpRevision.agreedIn(answer))) {
                      batches = new BatchCollector(connection.services.limits());
                    }
                  }));
    } else if (dialect instanceof ParleyCodec) {
      session().checkedRequest(request, reply);
    } else {
      session().request(request, reply);
    }
  }

  private Consumer<RpcMessage> replyTo(String to, Dialect spoken) {
    return response -> {
      connection.deliver(to, spoken.write(response));
      setup.observe(response);
    };
  }

  private UpstreamSession session() {
    if (session == null) {

      session =
          new UpstreamSession(
              connection.context,
              target(),
              connection.services.limits(),
              ProtocolNegotiator.with(greeting),
              this);
      if (latest != null) {
        session.continueFrom(latest);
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
              new SessionlessCallHandler(
                  connection.context, target(), connection.services.limits(), this::onDrain));
      sessionless.server.setPaused(connection.flow().areServersPaused());
    }
    return sessionless;
  }

  private Upstream target() {
    return connection.services.servers.server(server, setup.inputs(), connection.caller());
  }

  private void notifyIfRegistered(RpcMessage notification) {
    if (registered) {
      onMessage(notification);
    }
  }

  boolean writeQueueFull() {
    return (session != null && session.writeQueueFull())
        || (sessionless != null && sessionless.server.writeQueueFull());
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
    ServerRegistry servers = connection.services.servers;
    if (outdated || servers.stillPermits(server, connection.caller())) {
      return true;
    }
    ServerConfig next = servers.find(server.name(), connection.caller().principal());
    boolean allowed = next != null && servers.stillPermits(next, connection.caller());
    RpcException reason =
        allowed || next == null ? ServerRegistry.changed(server.name()) : ServerRegistry.revoked();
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

  void close(RpcException reason) {
    setup.stop();
    endSession(reason);
    calls.cancelAll();
    seat.release();
  }

  private void endSession(RpcException reason) {
    UpstreamSession ending = session;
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
  public void onMessage(RpcMessage message) {
    if (message.isRequest() && message.is(RpcMessage.PING) && dialect instanceof ParleyCodec) {
      // Parley has a heartbeat of its own, and its pages have no handler for MCP's.
      session().send(RpcMessage.result(message.id(), JsonSlice.EMPTY_OBJECT));
    } else {
      connection.pass(address, message, dialect.write(message));
    }
  }

  @Override
  public void onDrain() {
    connection.flow().adjust();
  }

  @Override
  public void onEnd(RpcException reason) {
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
