package dev.transom.impl.pipeline;

import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.tracing.CallSpan;
import dev.transom.impl.telemetry.tracing.CallTracer;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import io.vertx.core.Future;

/**
 * Gives a call a span, and passes it on with that span as its parent. It stands first for each
 * call, where it makes the gateway's span as a server, and last for each server, where it makes its
 * span as a client. The parent travels in the request, and so also through the catalog.
 */
record TracingInterceptor(CallTracer tracer) implements Interceptor {
  /** A request of the catalog's own, as for a list that many callers share, is in no trace. */
  @Override
  public boolean appliesTo(CallContext call) {
    return call.request().isCall()
        && (call.authorized() == null || TraceContext.traceId(call.request()) != null);
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    RpcMessage request = call.request();
    boolean fromClient = call.authorized() == null;
    CallSpan span =
        fromClient
            ? tracer.fromClient(request, call.source(), call.sessionless())
            : tracer.toServer(request, call.server());
    CallOutcome withoutResponse =
        request.isRequest() ? CallOutcome.CANCELLED : CallOutcome.UNANSWERED;
    Future<CallResult> outcome = next.proceed(call.withRequest(span.addTo(request)));
    (fromClient && !outcome.failed() ? call.state().result() : outcome)
        .onComplete(
            result -> {
              RpcMessage response = result.response();
              if (response == null) {
                span.end(withoutResponse);
              } else {
                span.end(response);
              }
            },
            cause -> span.refused(RpcException.of(cause)));
    return outcome;
  }
}
