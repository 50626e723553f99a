package dev.transom.transports.stdio;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import java.util.List;

/** A link over a {@link Duct}, with one message on each line. */
abstract class StreamLink extends InboxLink implements Duct.Owner {
  final Context context;
  final Limits limits;
  final ServerLog log;
  final Duct duct;
  private final Backlog backlog;

  StreamLink(Context context, Duct duct, Limits limits, ServerLog log) {
    super(context, limits);
    this.context = context;
    this.duct = duct;
    this.limits = limits;
    this.log = log;
    this.backlog = new Backlog(context, limits, this::drained, this::giveUp);
  }

  abstract void stalled();

  private void giveUp() {
    if (backlog.isShed()) {
      abort(Account.noRoom());
    } else {
      stalled();
    }
  }

  @Override
  public final void send(Message message) {
    sendLine(message.line());
  }

  /** Takes a text with no line break. */
  final void sendLine(JsonText line) {
    if (!isClosed()) {
      backlog.add(line.size() + 1L + Backlog.OVERHEAD);
      duct.write(line);
    }
  }

  @Override
  public final void onTaken(long cost) {
    if (cost > 0) {
      backlog.taken(cost);
    }
  }

  @Override
  public final void onRead(List<Reading> readings, Runnable delivered) {
    readings.forEach(this::receive);
    inTurn(delivered);
  }

  /** Called on the event loop, in the order of the lines. */
  void receive(Reading reading) {
    deliver(reading, log);
  }

  @Override
  public final boolean isFull() {
    return backlog.isFull();
  }

  @Override
  public final void setPaused(boolean paused) {
    backlog.setExcused(paused);
    super.setPaused(paused);
  }

  @Override
  protected void release(Failure reason) {
    backlog.stop();
    duct.stopReading();
  }
}
