package dev.transom.impl.endpoint.metrics;

import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/** Serves {@code /metrics} to an admin. */
public final class MetricsEndpoint {
  private final Authenticator authenticator;
  private final AdmissionControl admission;
  private final Supplier<String> exporter;

  /** Those who ask while one is being made share it, so that no work queues. */
  private Future<String> scrape = Future.succeededFuture("");

  /** {@code exporter} renders the metrics, and blocks. */
  public MetricsEndpoint(
      Authenticator authenticator, AdmissionControl admission, Supplier<String> exporter) {
    this.authenticator = authenticator;
    this.admission = admission;
    this.exporter = exporter;
  }

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given.
   * {@code countConnection} counts its connection against the caller, and may throw.
   */
  public void handle(
      Context context,
      HttpServerRequest request,
      Caller sender,
      BiConsumer<HttpServerRequest, Caller> countConnection) {

    request.response().putHeader("Cache-Control", "no-store");
    authenticator
        .authenticate(context, sender, request.getHeader("Authorization"))
        .onComplete(
            authentication -> serve(context, request, sender.with(authentication), countConnection),
            cause -> refuse(request, sender, RpcException.of(cause)));
  }

  private void serve(
      Context context,
      HttpServerRequest request,
      Caller caller,
      BiConsumer<HttpServerRequest, Caller> countConnection) {
    try {
      countConnection.accept(request, caller);
      check(caller);
    } catch (RpcException refusal) {
      refuse(request, caller, refusal);
      return;
    }
    scrape(context)
        .onComplete(
            text ->
                request
                    .response()
                    .putHeader("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
                    .end(text),
            cause -> answer(request.response(), RpcException.of(cause)));
  }

  private static void check(Caller caller) {
    if (!caller.isFirstParty()) {
      throw RpcException.forbidden("A page of another origin may not read the metrics.");
    } else if (!caller.isAdmin()) {
      throw RpcException.forbidden(
          "The metrics are for an admin. The token needs \"admin\": true.");
    }
  }

  private synchronized Future<String> scrape(Context context) {
    if (scrape.isComplete()) {
      scrape = context.executeBlocking(exporter::get, false);
    }
    return scrape;
  }

  private void refuse(HttpServerRequest request, Caller caller, RpcException reason) {
    admission.refused(CallSource.of(caller, CallSource.Route.HTTP, null), null, reason);
    if (reason.code() == RpcException.UNAUTHORIZED) {
      request.response().putHeader("WWW-Authenticate", "Bearer realm=\"transom\"");
    }
    answer(request.response(), reason);
  }

  private static void answer(HttpServerResponse response, RpcException reason) {
    response
        .setStatusCode(reason.code() < 0 ? 500 : reason.code())
        .putHeader("Content-Type", "text/plain; charset=UTF-8")
        .end(reason.getMessage() + "\n");
  }
}
