package dev.transom.impl.bridge.protocol.sessionless;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** A call that runs on a session of the {@link SessionPool}. */
abstract class PooledCall implements CallHandler.CallHandle {
  /** How a call relates to a server's requests and logs, which do not name their call. */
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

  /** The client's capabilities to initialize a session with, or null at a sessionless server. */
  final @Nullable JsonSlice capabilities;

  /** The client's current request. */
  SessionlessRequest caller;

  final int size;
  long queuedAt;

  /** The client's roots, for a server that keeps them. */
  @Nullable JsonSlice roots;

  @Nullable PooledSession session;

  /** The id and progress token of its request, for as long as the server has that. */
  @Nullable JsonSlice upstreamId;

  PooledCall(SessionPool pool, SessionlessRequest caller, Isolation isolation, boolean inSession) {
    this.pool = pool;
    this.caller = caller;
    this.isolation = isolation;
    this.capabilities = inSession ? caller.meta.capabilities() : null;
    this.size = caller.request.size();
    caller.attach(this);
  }

  /** Starts the call on a session that is ready for it. */
  abstract void start(PooledSession ready);

  /** Takes a notification or a request of the server that is meant for this call. */
  void onServerMessage(RpcMessage message) {}

  /** Fails a call that will not get a session, or has lost it. */
  void fail(RpcException reason) {
    caller.fail(reason);
  }

  /** Tells whether it reads the initialize result, which a page's reload may have outdated. */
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
