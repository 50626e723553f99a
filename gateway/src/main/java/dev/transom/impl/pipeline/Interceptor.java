package dev.transom.impl.pipeline;

import io.vertx.core.Future;

/**
 * One stage of the {@link Pipeline}, for one concern. It is shared by all event loops, and is
 * called on that of the call.
 */
interface Interceptor {
  /** Tells whether this stage has anything to do for a call. If not, the call skips it. */
  default boolean appliesTo(CallContext call) {
    return true;
  }

  /**
   * Handles a call in one of three ways.
   *
   * <ul>
   *   <li>It passes the call on with {@link Chain#proceed}, at once or later on the same event
   *       loop.
   *   <li>It answers with {@link CallContext#respond}. That counts as a call that has ended.
   *   <li>It throws an {@link RpcException}. That counts as a refusal, and over HTTP sets the
   *       status.
   * </ul>
   *
   * <p>A callback that lasts as long as the call must not hold on to {@code call}. It would keep
   * the request, which may be large, and which no limit counts once it has been sent.
   */
  Future<CallResult> intercept(CallContext call, Chain next);
}
