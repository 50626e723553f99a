package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Tenant;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Gate;
import dev.transom.gateway.access.Pass;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.cluster.Service;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Text;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.sockjs.RelayedSocket;
import dev.transom.transports.sockjs.Socket;
import dev.transom.transports.sockjs.Tether;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * A client's way to its {@link Connection}. It checks the tokens in frames before those get there.
 * For a client that begins with {@code open}, it puts a {@link Tether} between the socket and the
 * connection, or gives the socket to the tether that the client had before. If that is on another
 * node, a {@link Relay} leads there.
 */
final class Entrance implements Wire, Wire.Listener, Tenant {
  private static final int GONE = 410;
  private static final int LONGEST_REASON = 123;

  final Context context;

  /** Of its first socket. */
  final Arrival arrival;

  private final Services services;
  private final Doors doors;
  private final Caller stranger;
  private final Admission admission;
  private final Connection connection;
  private Wire wire;
  private Seats.@Nullable Seat seat;
  private @Nullable String id;
  private @Nullable Relay relay;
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

  Entrance(Context context, Services services, Doors doors, Socket socket, Arrival arrival) {
    this.context = context;
    this.services = services;
    this.doors = doors;
    this.wire = socket;
    this.arrival = arrival;
    this.stranger = arrival.stranger();
    this.admission = new Admission(context.owner(), this::askForRenewal, this::lapse);
    this.connection =
        new Connection(context, services, this, stranger, arrival.ownOrigin(), arrival.origin());
    if (services.policy().needsToken()) {
      socket.setStranger(true);
      admission.expectToken();
    }
    try {
      seat = services.connections.take(stranger);
    } catch (Failure refusal) {
      state = State.LEAVING;
      context.runOnContext(v -> turnAway(refusal));
    }
  }

  @Override
  public void onFrame(JsonText text) {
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
    Future<Pass> checked = services.gate.check(context, stranger, authorization);
    setChecking(!checked.isComplete());
    checked.onComplete(
        outcome -> {
          if (state == State.CLOSED) {
            return;
          } else if (outcome.failed()) {
            refuse(frame, Failure.of(outcome.cause()));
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

  private boolean admit(BusFrame frame, Pass pass) {
    Caller caller = stranger.with(pass);
    if (state == State.OPEN && !caller.principal().equals(connection.caller().principal())) {
      refuse(
          frame,
          new Failure(
              Failure.FORBIDDEN,
              "The token is another principal's than this socket's. Open another socket for it."));
      return false;
    } else if (state == State.NEW) {
      try {
        Seats.Seat own = services.connections.take(caller);
        requireNonNull(seat).leave();
        seat = own;
      } catch (Failure refusal) {
        connection.refuse(frame, refusal);
        turnAway(refusal);
        return false;
      }
      ((Socket) wire).setStranger(false);
    }
    accept(frame, pass);
    return true;
  }

  private void accept(BusFrame frame, Pass pass) {
    admission.accept(pass, pass.equals(Pass.LOCAL) ? null : frame.header("authorization"));
    connection.setPass(pass);
  }

  private void enter(BusFrame frame) {
    boolean first = state == State.NEW;
    state = State.OPEN;
    if (first && frame.type().equals("open")) {
      renews = true;
      id = services.cluster.mark() + UUID.randomUUID();
      doors.remember(id, this);
      Socket socket = (Socket) wire;
      Tether tether = new Tether(context, services.limits(), id, services.cluster.isWanted(), this);
      wire = tether;
      requireNonNull(seat).yieldWhenIdle(this);
      tether.attach(socket, 0);
    } else if (frame.type().equals("auth")) {
      renews = true;
      if (frame.replyAddress() != null) {
        connection.deliver(
            frame.answerAddress(),
            JsonText.object().put("principal", connection.caller().principal()).build());
      }
      connection.flow().received(frame.size());
      connection.flow().adjust();
    } else {
      connection.onFrame(frame);
    }
  }

  private void resume(BusFrame frame, Pass pass) {
    Socket socket = (Socket) wire;
    String wanted = requireNonNull(frame.header("resume"));
    Peer home = socket instanceof RelayedSocket ? null : services.cluster.home(wanted);
    if (home != null) {
      if (admit(frame, pass)) {
        relayTo(home, frame);
      }
      return;
    }
    Entrance earlier = doors.find(wanted);
    Failure gone =
        new Failure(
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

  private void relayTo(Peer home, BusFrame open) {
    state = State.LEAVING;
    admission.stop();
    relay = new Relay(wire, home.open(context, Service.SOCKET, arrival.toJson()));
    relay.onFrame(open.text());
  }

  private boolean takeBack(Socket socket, BusFrame frame, Pass pass) {
    if (!pass.principal().id().equals(connection.caller().principal())
        || !((Tether) wire).attach(socket, BusFrame.count(frame.header("received")))) {
      return false;
    }
    socket.setStranger(false);
    accept(frame, pass);
    return true;
  }

  private void refuse(BusFrame frame, Failure reason) {
    connection.refuse(frame, reason);
    admission.refused(reason);
  }

  private void askForRenewal() {
    if (renews) {
      connection.send(BusFrame.notice("renew", JsonText.EMPTY_OBJECT));
    }
  }

  /** A client that is away needs a token to come back, and cannot renew it before. */
  private void lapse(Failure reason) {
    if (idleFor() == null) {
      turnAway(reason);
    }
  }

  private void turnAway(Failure reason) {
    services.traffic.refused(connection.caller(), Via.BUS, null, null, reason);
    end(reason.code() == Failure.TOO_MANY ? TRY_LATER : POLICY, reason);
  }

  private void end(int code, Failure reason) {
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
      Pass pass = connection.caller().pass().under(services.policy());
      if (pass == null) {
        throw Gate.unknown();
      }
      connection.setPass(pass);
    } catch (Failure refusal) {
      turnAway(refusal);
    }
  }

  void stop() {
    if (relay != null) {
      // The connection lives on, and its client comes back through another node.
      relay.onClose(true);
    }
    end(GOING_AWAY, Servers.stopping());
  }

  @Override
  public @Nullable Duration idleFor() {
    return wire instanceof Tether tether ? tether.awayFor() : null;
  }

  @Override
  public void evict(Failure reason) {
    context.runOnContext(v -> end(GOING_AWAY, reason));
  }

  @Override
  public void send(Text frame) {
    wire.send(frame);
  }

  @Override
  public boolean isFull() {
    return wire.isFull();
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
      seat.leave();
    }
  }
}
