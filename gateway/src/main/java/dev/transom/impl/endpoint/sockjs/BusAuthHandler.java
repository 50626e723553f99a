package dev.transom.impl.endpoint.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.ConcurrencyLimiter;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.cluster.TunnelType;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.sockjs.ForwardedTransport;
import dev.transom.impl.transport.sockjs.ResumableTransport;
import dev.transom.impl.transport.sockjs.SockJsConnection;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * A client's way to its {@link BusConnection}. It checks the tokens in frames before those get
 * there. For a client that begins with {@code open}, it puts a {@link ResumableTransport} between
 * the socket and the connection, or gives the socket to the tether that the client had before. If
 * that is on another node, a {@link SocketForwarder} leads there.
 */
final class BusAuthHandler implements FrameTransport, FrameTransport.Listener, Evictable {
  private static final int GONE = 410;
  private static final int LONGEST_REASON = 123;

  final Context context;

  /** Of its first socket. */
  final ClientInfo arrival;

  private final Services services;
  private final BusEndpoint doors;
  private final Caller stranger;
  private final BusAuthState admission;
  private final BusConnection connection;
  private FrameTransport wire;
  private ConcurrencyLimiter.@Nullable Permit seat;
  private @Nullable String id;
  private @Nullable SocketForwarder relay;
  private State state = State.NEW;
  private boolean checking;
  private boolean paused;
  private boolean renews;

  private enum State {
    /** No frame has been let in. */
    NEW,
    OPEN,
    /** Its socket is on the way to the entrance of an earlier one. */
    LEAVING,
    CLOSED
  }

  BusAuthHandler(
      Context context,
      Services services,
      BusEndpoint doors,
      SockJsConnection socket,
      ClientInfo arrival) {
    this.context = context;
    this.services = services;
    this.doors = doors;
    this.wire = socket;
    this.arrival = arrival;
    this.stranger = arrival.stranger();
    this.admission = new BusAuthState(context.owner(), this::askForRenewal, this::lapse);
    this.connection =
        new BusConnection(context, services, this, stranger, arrival.ownOrigin(), arrival.origin());
    if (services.policy().needsToken()) {
      socket.setUnauthenticated(true);
      admission.expectToken();
    }
    try {
      seat = services.connections.acquire(stranger);
    } catch (RpcException refusal) {
      state = State.LEAVING;
      context.runOnContext(v -> turnAway(refusal));
    }
  }

  @Override
  public void onFrame(JsonSlice text) {
    if (state == State.LEAVING) {
      if (relay != null) {
        relay.onFrame(text);
      }
      return;
    }
    BusFrame frame = BusFrame.read(text);
    String authorization = frame.header("authorization");
    if (admission.holdsFor(authorization)
        || (admission.awaitsRenewalOf(authorization) && connection.windsUp(frame))) {
      enter(frame);
    } else if (authorization == null && services.policy().needsToken()) {
      if (!frame.type().equals("ping")) {
        refuse(frame, admission.lack());
      }
    } else {
      check(frame, authorization);
    }
  }

  private void check(BusFrame frame, @Nullable String authorization) {
    Future<Authentication> checked = services.gate.authenticate(context, stranger, authorization);
    setChecking(!checked.isComplete());
    checked.onComplete(
        outcome -> {
          if (state == State.CLOSED) {
            return;
          } else if (outcome.failed()) {
            refuse(frame, RpcException.of(outcome.cause()));
          } else if (state == State.NEW
              && frame.type().equals("open")
              && frame.header("resume") != null) {
            resume(frame, outcome.result());
          } else if (admit(frame, outcome.result())) {
            enter(frame);
          }
          setChecking(false);
        });
  }

  private boolean admit(BusFrame frame, Authentication pass) {
    Caller caller = stranger.with(pass);
    if (state == State.OPEN && !caller.principal().equals(connection.caller().principal())) {
      refuse(
          frame,
          new RpcException(
              RpcException.FORBIDDEN,
              "The token is another principal's than this socket's. Open another socket for it."));
      return false;
    } else if (state == State.NEW) {
      try {
        ConcurrencyLimiter.Permit own = services.connections.acquire(caller);
        requireNonNull(seat).release();
        seat = own;
      } catch (RpcException refusal) {
        connection.refuse(frame, refusal);
        turnAway(refusal);
        return false;
      }
      ((SockJsConnection) wire).setUnauthenticated(false);
    }
    accept(frame, pass);
    return true;
  }

  private void accept(BusFrame frame, Authentication pass) {
    admission.accept(
        pass, pass.equals(Authentication.LOCAL) ? null : frame.header("authorization"));
    connection.setPass(pass);
  }

  private void enter(BusFrame frame) {
    boolean first = state == State.NEW;
    state = State.OPEN;
    if (first && frame.type().equals("open")) {
      renews = true;
      id = services.cluster.nodePrefix() + UUID.randomUUID();
      doors.remember(id, this);
      SockJsConnection socket = (SockJsConnection) wire;
      ResumableTransport tether =
          new ResumableTransport(
              context, services.limits(), id, services.cluster.isEnabled(), this);
      wire = tether;
      requireNonNull(seat).evictWhenIdle(this);
      tether.attach(socket, 0);
    } else if (frame.type().equals("auth")) {
      renews = true;
      if (frame.replyAddress() != null) {
        connection.deliver(
            frame.answerAddress(),
            JsonSlice.object().put("principal", connection.caller().principal()).build());
      }
      connection.flow().received(frame.size());
      connection.flow().adjust();
    } else {
      connection.onFrame(frame);
    }
  }

  private void resume(BusFrame frame, Authentication pass) {
    SockJsConnection socket = (SockJsConnection) wire;
    String wanted = requireNonNull(frame.header("resume"));
    ClusterPeer home =
        socket instanceof ForwardedTransport ? null : services.cluster.ownerOf(wanted);
    if (home != null) {
      if (admit(frame, pass)) {
        relayTo(home, frame);
      }
      return;
    }
    BusAuthHandler earlier = doors.find(wanted);
    RpcException gone =
        new RpcException(
            GONE,
            "The gateway does not have this connection any more: it was away too long, or the"
                + " gateway has restarted.");
    Runnable refusal =
        () -> {
          connection.refuse(frame, gone);
          close(POLICY, gone.getMessage());
        };
    if (earlier == null || !Objects.equals(earlier.arrival.origin(), arrival.origin())) {
      refusal.run();
      return;
    }
    state = State.LEAVING;
    earlier.context.runOnContext(
        v -> {
          boolean taken = earlier.takeBack(socket, frame, pass);
          context.runOnContext(w -> (taken ? (Runnable) () -> onClose(false) : refusal).run());
        });
  }

  private void relayTo(ClusterPeer home, BusFrame open) {
    state = State.LEAVING;
    admission.stop();
    relay = new SocketForwarder(wire, home.open(context, TunnelType.SOCKET, arrival.toJson()));
    relay.onFrame(open.text());
  }

  private boolean takeBack(SockJsConnection socket, BusFrame frame, Authentication pass) {
    if (!pass.principal().id().equals(connection.caller().principal())
        || !((ResumableTransport) wire).attach(socket, BusFrame.count(frame.header("received")))) {
      return false;
    }
    socket.setUnauthenticated(false);
    accept(frame, pass);
    return true;
  }

  private void refuse(BusFrame frame, RpcException reason) {
    connection.refuse(frame, reason);
    admission.refused(reason);
  }

  private void askForRenewal() {
    if (renews) {
      connection.send(BusFrame.notice("renew", JsonSlice.EMPTY_OBJECT));
    }
  }

  /** A client that is away needs a token to come back, and cannot renew it before. */
  private void lapse(RpcException reason) {
    if (idleFor() == null) {
      turnAway(reason);
    }
  }

  private void turnAway(RpcException reason) {
    services.traffic.refused(connection.caller(), CallSource.BUS, null, null, reason);
    end(reason.code() == RpcException.TOO_MANY ? TRY_LATER : POLICY, reason);
  }

  private void end(int code, RpcException reason) {
    connection.endAll(reason);
    String text = reason.getMessage().replaceAll("[^ -~]", "?");
    close(code, text.substring(0, Math.min(text.length(), LONGEST_REASON)));
  }

  void review() {
    if (state != State.OPEN) {
      return;
    }
    try {
      if (stranger.origin() != null) {
        services.guard.checkPage(stranger.origin());
      }
      Authentication pass = connection.caller().authentication().reevaluate(services.policy());
      if (pass == null) {
        throw Authenticator.unknownToken();
      }
      connection.setPass(pass);
    } catch (RpcException refusal) {
      turnAway(refusal);
    }
  }

  void stop() {
    if (relay != null) {
      // The connection lives on, and its client comes back through another node.
      relay.onClose(true);
    }
    end(GOING_AWAY, ServerRegistry.stopping());
  }

  @Override
  public @Nullable Duration idleFor() {
    return wire instanceof ResumableTransport tether ? tether.disconnectedFor() : null;
  }

  @Override
  public void evict(RpcException reason) {
    context.runOnContext(v -> end(GOING_AWAY, reason));
  }

  @Override
  public void send(Utf8Sequence frame) {
    wire.send(frame);
  }

  @Override
  public boolean writeQueueFull() {
    return wire.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    this.paused = paused;
    wire.setPaused(paused || checking);
  }

  private void setChecking(boolean checking) {
    this.checking = checking;
    setPaused(paused);
  }

  @Override
  public void close(int code, String reason) {
    wire.close(code, reason);
  }

  @Override
  public void onDrain() {
    if (relay != null) {
      relay.onDrain();
    } else {
      connection.onDrain();
    }
  }

  @Override
  public void onClose(boolean lost) {
    state = State.CLOSED;
    if (relay != null) {
      relay.onClose(lost);
    }
    admission.stop();
    connection.onClose();
    doors.forget(this, id);
    if (seat != null) {
      seat.release();
    }
  }
}
