package dev.transom.impl.pipeline;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.function.IntSupplier;

/** Answers with 429 when a client already has {@code gateway.limits.inFlight} calls open. */
enum InFlightInterceptor implements Interceptor {
  /** For the calls in a session, however many servers they reach. */
  PER_SESSION("The session already has"),

  /** For sessionless calls, which are counted for each server's pool. */
  PER_POOL("There are already");

  private final String subject;

  /** The open calls of one session or pool. It belongs to that one's event loop. */
  static final class Counter {
    private final Limits limits;
    private final IntSupplier suspended;
    private int open;

    /** {@code suspended} counts the calls that are open at the server between two requests. */
    Counter(Limits limits, IntSupplier suspended) {
      this.limits = limits;
      this.suspended = suspended;
    }

    boolean isZero() {
      return open == 0;
    }
  }

  InFlightInterceptor(String subject) {
    this.subject = subject;
  }

  @Override
  public boolean appliesTo(CallContext call) {
    return call.sessionless() == (this == PER_POOL)
        && call.request().isRequest()
        && !call.request().is(RpcMessage.INITIALIZE);
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    Counter counter = call.upstreams().inFlight(call);
    if (counter.open + counter.suspended.getAsInt() >= counter.limits.inFlight()
        && !call.resumesCall()) {
      return call.respond(counter.limits.tooManyCalls(subject));
    }
    counter.open++;
    call.state().result().onSuccess(result -> counter.open--);
    return next.proceed(call);
  }
}
