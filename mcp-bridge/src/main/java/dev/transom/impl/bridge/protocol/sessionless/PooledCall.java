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
  final Isolation isolation;

  /** The client's capabilities, for a worker with a session. Null for a worker without. */
  final @Nullable JsonSlice capabilities;

  final int size;
  long queuedAt;

  /** The client's roots, for a server that keeps them. */
  @Nullable JsonSlice roots;

  @Nullable PooledSession session;

  PooledCall(
      SessionPool pool, Isolation isolation, @Nullable JsonSlice capabilities, RpcMessage request) {
    this.pool = pool;
    this.isolation = isolation;
    this.capabilities = capabilities;
    this.size = request.size();
  }

  /** The worker is ready for it. */
  abstract void start(PooledSession ready);

  /** Takes a notification or a request of the server that is meant for this call. */
  abstract void onServerMessage(RpcMessage message);

  /** It will not get a worker, or has lost it. */
  abstract void fail(RpcException reason);

  /** Tells whether it reads the server's welcome, which a page's reload may have outdated. */
  boolean readsInitializeResult() {
    return false;
  }

  /** Tells whether it waits for its client, and so does not count as work of the pool. */
  boolean isSuspended() {
    return false;
  }

  @Override
  public void cancel() {
    if (session == null) {
      pool.withdraw(this);
    } else {
      session.release(this);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (session != null) {
      session.pauseFor(this, paused);
    }
  }
}
