package dev.transom.impl.endpoint.metrics;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.util.function.BiConsumer;

/** {@code /metrics}, for an admin. */
public final class MetricsEndpoint {
  private final Services services;

  /** Those who ask while one is being made share it, so that no work queues. */
  private Future<String> scrape = Future.succeededFuture("");

  public MetricsEndpoint(Services services) {
    this.services = services;
  }

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given.
   * {@code seat} counts its connection against the caller, and may throw.
   */
  public void handle(
      Context context, RoutingContext routed, BiConsumer<HttpServerRequest, Caller> seat) {
    HttpServerRequest request = routed.request();
    Caller stranger = services.guard.unauthenticatedCaller(request);
    request.response().putHeader("Cache-Control", "no-store");
    services
        .gate
        .authenticate(context, stranger, request.getHeader("Authorization"))
        .onComplete(
            pass -> serve(context, request, stranger.with(pass), seat),
            cause -> refuse(request, stranger, RpcException.of(cause)));
  }

  private void serve(
      Context context,
      HttpServerRequest request,
      Caller caller,
      BiConsumer<HttpServerRequest, Caller> seat) {
    try {
      seat.accept(request, caller);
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
            cause -> answer(request.response(), 500, RpcException.of(cause)));
  }

  private static void check(Caller caller) {
    if (!caller.isFirstParty()) {
      throw new RpcException(
          RpcException.FORBIDDEN, "A page of another origin may not read the metrics.");
    } else if (!caller.isAdmin()) {
      throw new RpcException(
          RpcException.FORBIDDEN, "The metrics are for an admin. The token needs \"admin\": true.");
    }
  }

  private synchronized Future<String> scrape(Context context) {
    if (scrape.isComplete()) {
      scrape = context.executeBlocking(() -> PrometheusExporter.of(services), false);
    }
    return scrape;
  }

  private void refuse(HttpServerRequest request, Caller caller, RpcException reason) {
    services.traffic.refused(caller, CallSource.HTTP, null, null, reason);
    if (reason.code() == RpcException.UNAUTHORIZED) {
      request.response().putHeader("WWW-Authenticate", "Bearer realm=\"transom\"");
    }
    answer(request.response(), reason.code() < 0 ? 500 : reason.code(), reason);
  }

  private static void answer(HttpServerResponse response, int status, RpcException reason) {
    response
        .setStatusCode(status)
        .putHeader("Content-Type", "text/plain; charset=UTF-8")
        .end(reason.getMessage() + "\n");
  }
}
