package dev.transom.impl.pipeline;

import dev.transom.impl.limit.RateLimiter;
import dev.transom.impl.telemetry.CallSource;
import io.vertx.core.Future;

/** Refuses a call that is over its caller's rate. The embedding program's own clients have none. */
record RateLimitInterceptor(RateLimiter limiter) implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return call.source().route() != CallSource.Route.JAVA && call.causesWork();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    limiter.acquire(call.caller());
    return next.proceed(call);
  }
}
