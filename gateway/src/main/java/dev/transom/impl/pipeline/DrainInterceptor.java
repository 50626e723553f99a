package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.session.EndReasons;
import io.vertx.core.Future;

/** Refuses new calls while the gateway is stopping. The next round of an open call still passes. */
public final class DrainInterceptor implements Interceptor {
  private volatile boolean draining;

  public void beginDraining() {
    draining = true;
  }

  public boolean isDraining() {
    return draining;
  }

  @Override
  public boolean appliesTo(CallContext call) {
    return draining && call.causesWork() && !call.resumesCall();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    throw EndReasons.stopping();
  }
}
