package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/**
 * A call as the {@link SessionPool} sees it: what it needs of a worker, and what it does with one.
 */
abstract class PooledCall implements CallHandler.CallHandle {
  /** A server's questions and logs name no call, so they go to the only one that can be meant. */
  enum Isolation {
    /** It causes none. */
    NONE,
    /** It may cause some, and does not want them. */
    SHARED,
    /** It wants them, so no call that could cause any may run beside it. */
    EXCLUSIVE
  }

  final SessionPool pool;
  final Isolation need;

  /** The client's capabilities, for a worker with a session. Null for a worker without. */
  final @Nullable JsonSlice capabilities;

  final int size;
  long since;

  /** The client's roots, for a server that keeps them. */
  @Nullable JsonSlice roots;

  @Nullable PooledSession worker;

  PooledCall(
      SessionPool pool, Isolation need, @Nullable JsonSlice capabilities, RpcMessage request) {
    this.pool = pool;
    this.need = need;
    this.capabilities = capabilities;
    this.size = request.size();
  }

  /** The worker is ready for it. */
  abstract void start(PooledSession ready);

  /** Takes a notification or a request of the server that is meant for this call. */
  abstract void hear(RpcMessage message);

  /** It will not get a worker, or has lost it. */
  abstract void fail(RpcException reason);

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
