package dev.transom.bridge.revision;

import dev.transom.bridge.session.Callee;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.function.Consumer;

/** One sessionless request, from when it is accepted to its one answer or its cancellation. */
final class Ticket implements Callee.Handle {
  final Message request;
  final Envelope envelope;
  private final Consumer<Message> out;
  private final Consumer<Ticket> onOver;

  /** The request is kept until its answer, since it may have to be sent again. */
  private final Account kept;

  private Callee.Handle work = Callee.Handle.OVER;
  private boolean over;

  Ticket(Pool pool, Callee.Inquiry inquiry, Consumer<Ticket> onOver) {
    this.request = inquiry.request();
    this.envelope = Envelope.of(request);
    this.out = inquiry.out();
    this.onOver = onOver;
    this.kept = new Account(pool.context, pool.limits, this::shed);
    kept.set(request.size());
  }

  /** Names what a cancellation stops. */
  void attach(Callee.Handle job) {
    work = job;
  }

  boolean isOver() {
    return over;
  }

  /** Passes a notification on. Progress gets the caller's token, if the caller asked for it. */
  void tell(Message notification) {
    JsonText token = request.progressToken();
    if (over) {
      return;
    } else if (!notification.is(Message.PROGRESS)) {
      out.accept(notification);
    } else if (token != null) {
      out.accept(notification.with(notification.progressToken(), token));
    }
  }

  void answer(Message response) {
    if (!over) {
      over = true;
      kept.close();
      out.accept(response.withId(request.id()));
      onOver.accept(this);
    }
  }

  void fail(Failure failure) {
    answer(Message.error(request.id(), failure));
  }

  private void shed() {
    if (!over) {
      fail(Account.noRoom());
      work.cancel();
    }
  }

  @Override
  public void cancel() {
    if (!over) {
      over = true;
      kept.close();
      work.cancel();
      onOver.accept(this);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (!over) {
      work.setPaused(paused);
    }
  }
}
