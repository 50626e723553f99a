package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.util.function.Supplier;

/**
 * Counts a large request against its caller's memory until its call ends, if it is kept that long.
 * A sessionless request may have to be sent again, and one to the catalog may wait for any list.
 * The catalog answers {@code initialize} at once, and counts what it keeps of that itself.
 */
record KeptRequestInterceptor(Supplier<Limits> limits) implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return call.request().size() >= MemoryReservation.UNIT_BYTES
        && !call.request().is(RpcMessage.INITIALIZE)
        && (call.sessionless() || call.source().server() == null);
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    InFlightCall state = call.state();
    MemoryReservation memory =
        MemoryReservation.forRequests(
            requireNonNull(Vertx.currentContext()),
            limits.get().withOwner(call.caller()::quotaKey),
            () -> state.fail(MemoryReservation.limitExceeded()));
    memory.set(call.request().size());
    state.result().onSuccess(result -> memory.close());
    return next.proceed(call);
  }
}
