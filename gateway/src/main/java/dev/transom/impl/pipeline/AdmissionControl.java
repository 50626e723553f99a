package dev.transom.impl.pipeline;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.limit.ConcurrencyLimiter;
import dev.transom.impl.limit.Permit;
import dev.transom.impl.limit.RateLimiter;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Applies the limits to what a client does besides calls: to connect, to publish and to watch. It
 * also records what an endpoint refuses before there is a call. For any event loop.
 */
public record AdmissionControl(
    CallRecorder recorder,
    DrainInterceptor drain,
    RateLimiter rateLimiter,
    ConcurrencyLimiter connections,
    ConcurrencyLimiter publications) {

  /** Counts a connection against its caller until the permit is released, or throws a 429. */
  public Permit connect(Caller caller) {
    return connections.acquire(caller);
  }

  public boolean isDraining() {
    return drain.isDraining();
  }

  /** Counts something against the caller's rate, or throws a 429, or a 503 while stopping. */
  public void admit(Caller caller) {
    if (drain.isDraining()) {
      throw EndReasons.stopping();
    }
    rateLimiter.acquire(caller);
  }

  /** Counts and records a publication. {@code publish} makes it, and may throw. */
  public void publish(CallSource source, Consumer<Permit> publish) {
    Permit permit = publications.acquire(source.caller());
    try {
      publish.accept(permit);
    } catch (RuntimeException e) {
      permit.release();
      throw e;
    }
    recorder.published(source);
  }

  /** Records that an endpoint has refused a request, a frame or a socket. */
  public void refused(CallSource source, @Nullable RpcMessage message, RpcException reason) {
    recorder.refused(source, message, reason);
  }
}
