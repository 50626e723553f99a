package dev.transom.impl.transport.sockjs;

import static dev.transom.impl.transport.flow.WriteQueueMonitor.cost;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * A wire that outlasts the sockets under it, and delivers each frame once and in order.
 *
 * <p>Both sides count the frames that they have taken, keep those that they have sent until an
 * {@code ack} covers them, and on a new socket go on from the other's count. The acks are also the
 * credits: a client keeps about {@link #CLIENT_WINDOW} unacknowledged, and is paused by having its
 * ack held back. So the socket is always read, and an ack is never stuck behind a paused frame.
 *
 * <p>Each frame also carries its number. A browser silently repeats an xhr request whose connection
 * broke, which can double a batch or lose one within a socket that seems whole.
 *
 * <p>The gateway keeps all the time. A client answers each ack with its own, and so needs no timer,
 * which a browser would throttle in a background tab.
 */
public final class ResumableTransport implements FrameTransport {
  /** A client counts UTF-16 units, which are up to three bytes each. */
  private static final long CLIENT_WINDOW = 3L << 20;

  private static final int ACK_BYTES = 64 * 1024;
  private static final String OVERRUN = "More was sent than the gateway has acknowledged room for.";
  private static final int SLOW_BYTES_PER_MILLI = 128;
  private static final int LEFT_BEHIND = 4000;
  private static final Duration SOON = Duration.ofSeconds(1);

  private final Context context;
  private final Limits limits;
  private final String id;
  private final boolean inCluster;
  private final Listener listener;
  private final Deque<Utf8Sequence> unconfirmed = new ArrayDeque<>(2);
  private final MemoryReservation outgoing;
  private final MemoryReservation incoming;
  private final PausableQueue inbox = new PausableQueue();
  private final DeadlineTimer alarm;
  private @Nullable Attachment leg;
  private long confirmed;
  private long arrived;
  private long taken;
  private long takenSinceAck;

  /** When the oldest ack that has had no answer was sent. */
  private @Nullable Long askedAt;

  private volatile @Nullable Long lostAt;
  private boolean full;
  private boolean closed;

  public ResumableTransport(
      Context context, Limits limits, String id, boolean inCluster, Listener listener) {
    this.inCluster = inCluster;
    Runnable shed = () -> close(TRY_LATER, MemoryReservation.limitExceeded().getMessage());
    this.context = context;
    this.limits = limits;
    this.id = id;
    this.listener = listener;
    this.outgoing = new MemoryReservation(context, limits, shed);
    this.incoming = new MemoryReservation(context, limits, shed);
    this.alarm = new DeadlineTimer(context.owner(), this::tick);
  }

  /**
   * Goes on over a socket of any event loop, whose client has had {@code received} frames. Returns
   * false if it cannot have had that many, or has said that it had more.
   */
  public boolean attach(SockJsConnection socket, long received) {
    if (closed || received < confirmed || received > sent()) {
      return false;
    }
    detach("The client has come back on another connection.");
    // What was not taken yet comes again.
    inbox.clear();
    incoming.set(0);
    arrived = taken;
    takenSinceAck = 0;
    forget(received);
    lostAt = null;
    Attachment joined = new Attachment(socket);
    leg = joined;
    List<Utf8Sequence> first = new ArrayList<>(List.of(welcome()));
    first.addAll(unconfirmed);
    alarm.cancel();
    alarm.fireWithin(unconfirmed.isEmpty() ? SockJsConnection.HEARTBEAT : SOON);
    // Last, since the socket may deliver frames, or its loss, at once.
    joined.begin(first);
    drainIfRoom();
    return true;
  }

  private JsonSlice welcome() {
    return BusFrame.notice(
        "opened",
        JsonSlice.object()
            .put("id", id)
            .put("received", taken)
            .put("graceMs", limits.grace().toMillis())
            .put("cluster", inCluster ? JsonSlice.TRUE : null)
            .build());
  }

  /** Returns how long it has had no socket, or null if it has one. From any thread. */
  public @Nullable Duration disconnectedFor() {
    Long since = lostAt;
    return since == null ? null : Duration.ofNanos(System.nanoTime() - since);
  }

  @Override
  public void send(Utf8Sequence frame) {
    if (closed) {
      return;
    }
    Utf8Sequence numbered = BusFrame.numbered(sent(), frame);
    unconfirmed.add(numbered);
    outgoing.add(cost(numbered.size()));
    if (leg != null) {
      leg.send(numbered);
      alarm.fireWithin(SOON);
    }
    if (!full && outgoing.bytes() >= limits.queueBytes()) {
      full = true;
      ack();
    }
  }

  @Override
  public boolean writeQueueFull() {
    return full;
  }

  @Override
  public void setPaused(boolean paused) {
    inbox.setPaused(paused);
  }

  @Override
  public void close(int code, String reason) {
    Attachment last = leg;
    if (last != null) {
      last.send(BusFrame.notice("closed", JsonSlice.quote(reason)));
      last.there(() -> last.socket.close(code, reason));
    }
    end(false);
  }

  private long sent() {
    return confirmed + unconfirmed.size();
  }

  private void receive(JsonSlice frame) {
    long number = BusFrame.numberOf(frame);
    if (number < 0) {
      control(BusFrame.read(frame));
    } else if (number > arrived) {
      lose("A frame is missing.");
    } else if (number == arrived && incoming.bytes() > CLIENT_WINDOW) {
      close(POLICY, OVERRUN);
    } else if (number == arrived) {
      arrived++;
      incoming.add(cost(frame.size()));
      inbox.add(() -> take(frame));
    }
  }

  private void control(BusFrame frame) {
    if (frame.type().equals("ack")) {
      confirm(BusFrame.count(frame.body().toString()));
    } else if (!frame.type().equals("open")) {
      close(
          POLICY, "After open, each frame but an ack must begin with its number, as in {\"n\":0,");
    }
  }

  private void take(JsonSlice frame) {
    incoming.add(-cost(frame.size()));
    taken++;
    takenSinceAck += cost(frame.size());
    if (takenSinceAck >= ACK_BYTES) {
      ack();
    } else if (leg != null) {
      alarm.fireWithin(SOON);
    }
    listener.onFrame(frame);
  }

  private void confirm(long count) {
    if (count < 0 || count > sent()) {
      close(POLICY, "An ack must count the frames that were received.");
      return;
    }
    boolean progress = count > confirmed;
    askedAt = null;
    forget(count);
    drainIfRoom();
    if (full && progress) {
      ack();
    } else if (!unconfirmed.isEmpty()) {
      alarm.fireWithin(SOON);
    }
  }

  private void forget(long count) {
    long freed = 0;
    for (; confirmed < count; confirmed++) {
      freed += cost(unconfirmed.remove().size());
    }
    outgoing.add(-freed);
  }

  private void drainIfRoom() {
    if (full && !closed && outgoing.bytes() <= limits.queueBytes() / 2) {
      full = false;
      listener.onDrain();
    }
  }

  private void ack() {
    if (leg != null) {
      takenSinceAck = 0;
      askedAt = requireNonNullElse(askedAt, System.nanoTime());
      alarm.fireWithin(limits.stall());
      leg.send(BusFrame.numbered(sent(), BusFrame.notice("ack", JsonSlice.number(taken))));
    }
  }

  private void tick() {
    if (leg == null) {
      end(true);
    } else if (isSilent(leg)) {
      lose("The client has not answered (gateway.limits.stallSeconds).");
    } else {
      ack();
      alarm.fireWithin(SockJsConnection.HEARTBEAT);
    }
  }

  /** An answer may be behind a large message, in either direction. */
  private boolean isSilent(Attachment current) {
    long now = System.nanoTime();
    long patience = limits.stall().plusMillis(outgoing.bytes() / SLOW_BYTES_PER_MILLI).toNanos();
    return askedAt != null
        && now - askedAt >= patience
        && now - current.socket.heardAt() >= patience;
  }

  private void lose(String why) {
    detach(why);
    lostAt = System.nanoTime();
    alarm.cancel();
    alarm.fireWithin(limits.grace());
  }

  private void detach(String why) {
    Attachment last = leg;
    leg = null;
    askedAt = null;
    if (last != null) {
      last.there(() -> last.socket.abandon(LEFT_BEHIND, why));
    }
  }

  private void end(boolean lost) {
    if (!closed) {
      closed = true;
      leg = null;
      alarm.cancel();
      inbox.clear();
      unconfirmed.clear();
      incoming.close();
      outgoing.close();
      listener.onClose(lost);
    }
  }

  /** One socket's part of the way. It carries all between that socket's event loop and ours. */
  private final class Attachment implements Listener {
    private final SockJsConnection socket;
    private final AtomicLong inTransit = new AtomicLong();

    Attachment(SockJsConnection socket) {
      this.socket = socket;
    }

    /** In one step, or what the client sends on its welcome could come before anyone listens. */
    void begin(List<Utf8Sequence> first) {
      there(
          () -> {
            first.forEach(socket::send);
            socket.handTo(this);
          });
    }

    void send(Utf8Sequence frame) {
      there(() -> socket.send(frame));
    }

    @Override
    public void onFrame(JsonSlice frame) {
      if (inTransit.getAndAdd(cost(frame.size())) > CLIENT_WINDOW + socket.mostBytes()) {
        socket.close(POLICY, OVERRUN);
        return;
      }
      here(
          () -> {
            inTransit.addAndGet(-cost(frame.size()));
            receive(frame);
          });
    }

    @Override
    public void onDrain() {
      // Room comes from acks.
    }

    @Override
    public void onClose(boolean lost) {
      here(lost ? () -> lose("") : () -> end(false));
    }

    private void here(Runnable action) {
      hop(
          context,
          () -> {
            if (leg == this) {
              action.run();
            }
          });
    }

    private void there(Runnable action) {
      hop(socket.context, action);
    }

    private void hop(Context to, Runnable action) {
      if (socket.context == context) {
        action.run();
      } else {
        to.runOnContext(v -> action.run());
      }
    }
  }
}
