package dev.transom.gateway.cluster;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Text;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.Inbox;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import org.jspecify.annotations.Nullable;

/**
 * One end of a two-way stream of frames between two nodes. It belongs to one event loop of the
 * gateway. Each end counts the bytes that the other has not delivered yet, and delivering them
 * gives the credit back, so a paused tunnel holds up no other.
 */
public final class Tunnel implements Wire {
  static final int WINDOW = 1024 * 1024;

  final long number;

  private final Context context;
  private final Peer peer;
  private final Inbox inbox = new Inbox();
  private final Account waiting;
  private final Account leaving;
  private @Nullable Listener listener;
  private Failure ending = lost();
  private long undelivered;
  private long owed;
  private boolean full;
  private boolean closed;

  Tunnel(Context context, Limits limits, Peer peer, long number) {
    this.context = context;
    this.peer = peer;
    this.number = number;
    this.waiting = new Account(context, limits, this::shed);
    this.leaving = new Account(context, limits, this::shed);
    inbox.setPaused(true);
  }

  private static Failure lost() {
    return new Failure(
        Failure.BAD_GATEWAY,
        "The node of the gateway that had this call has gone. The call may have run.");
  }

  /** Starts delivery. */
  public void open(Listener listener) {
    this.listener = listener;
    inbox.setPaused(false);
  }

  /** Once it has closed: the code and the reason that the other end gave, or else a 502. */
  public Failure ending() {
    return ending;
  }

  @Override
  public void send(Text text) {
    if (!closed) {
      JsonText frame = text.whole();
      count(cost(frame));
      full |= undelivered >= WINDOW;
      peer.send(this, Peer.Kind.FRAME, frame);
    }
  }

  /** Credit comes in lumps, so only what is past the window is sure to be held anywhere. */
  private void count(long change) {
    undelivered += change;
    leaving.set(Math.max(0, undelivered - WINDOW));
  }

  @Override
  public boolean isFull() {
    return full;
  }

  @Override
  public void setPaused(boolean paused) {
    inbox.setPaused(paused);
  }

  /** The other end hears of it after the frames that were sent. */
  @Override
  public void close(int code, String reason) {
    if (end()) {
      peer.send(
          this,
          Peer.Kind.CLOSE,
          JsonText.object().put("code", code).put("message", reason).build());
    }
  }

  /** Ends it as a loss would. */
  public void abort() {
    if (end()) {
      peer.send(this, Peer.Kind.ABORT, JsonText.NULL);
    }
  }

  private void shed() {
    if (!closed) {
      ending = Account.noRoom();
      abort();
      requireNonNull(listener).onClose(true);
    }
  }

  private boolean end() {
    boolean wasOpen = !closed;
    closed = true;
    inbox.clear();
    waiting.close();
    leaving.close();
    return wasOpen;
  }

  /** From the cluster's event loop. */
  void receive(Peer.Kind kind, JsonText content) {
    context.runOnContext(
        v -> {
          if (closed) {
            return;
          } else if (kind == Peer.Kind.FRAME) {
            waiting.add(content.size());
            inbox.add(() -> deliver(content));
          } else if (kind == Peer.Kind.CREDIT) {
            credit(Long.parseLong(content.toString()));
          } else {
            inbox.add(() -> closedThere(kind == Peer.Kind.CLOSE ? Failure.read(content) : null));
          }
        });
  }

  private void deliver(JsonText frame) {
    waiting.add(-frame.size());
    owed += cost(frame);
    if (owed >= WINDOW / 4) {
      peer.send(this, Peer.Kind.CREDIT, JsonText.number(owed));
      owed = 0;
    }
    requireNonNull(listener).onFrame(frame);
  }

  private void credit(long bytes) {
    count(-bytes);
    if (full && undelivered <= WINDOW / 2) {
      full = false;
      requireNonNull(listener).onDrain();
    }
  }

  private void closedThere(@Nullable Failure reason) {
    ending = requireNonNullElse(reason, ending);
    end();
    requireNonNull(listener).onClose(reason == null);
  }

  private static long cost(JsonText frame) {
    return (long) frame.size() + Backlog.OVERHEAD;
  }
}
