package dev.transom.bridge.revision;

import dev.transom.bridge.session.Callee;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import org.jspecify.annotations.Nullable;

/** A call as the {@link Pool} sees it: what it needs of a worker, and what it does with one. */
abstract class Job implements Callee.Handle {
  /** A server's questions and logs name no call, so they go to the only one that can be meant. */
  enum Need {
    /** It causes none. */
    NOTHING,
    /** It may cause some, and does not want them. */
    NOT_TO_DISTURB,
    /** It wants them, so no call that could cause any may run beside it. */
    SOLITUDE
  }

  final Pool pool;
  final Need need;

  /** The client's capabilities, for a worker with a session. Null for a worker without. */
  final @Nullable JsonText capabilities;

  final int size;
  long since;

  /** The client's roots, for a server that keeps them. */
  @Nullable JsonText roots;

  @Nullable Worker worker;

  Job(Pool pool, Need need, @Nullable JsonText capabilities, Message request) {
    this.pool = pool;
    this.need = need;
    this.capabilities = capabilities;
    this.size = request.size();
  }

  /** The worker is ready for it. */
  abstract void start(Worker ready);

  /** Takes a notification or a request of the server that is meant for this call. */
  abstract void hear(Message message);

  /** It will not get a worker, or has lost it. */
  abstract void fail(Failure reason);

  /** Tells whether it reads the server's welcome, which a page's reload may have outdated. */
  boolean readsWelcome() {
    return false;
  }

  /** Tells whether it waits for its client, and so does not count as work of the pool. */
  boolean isInterrupted() {
    return false;
  }

  @Override
  public void cancel() {
    if (worker == null) {
      pool.withdraw(this);
    } else {
      worker.release(this);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (worker != null) {
      worker.pauseFor(this, paused);
    }
  }
}
