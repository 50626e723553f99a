package dev.transom.impl.server;

import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.upstream.Services;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Stands in front of the routes: it sets the common headers, and refuses what the guard or the gate
 * does.
 */
final class HostOriginHandler {
  private static final Logger LOG = LoggerFactory.getLogger(HostOriginHandler.class);
  private static final int LOGGED_REFUSALS = 100;

  private final Services services;
  private final Set<String> logged = ConcurrentHashMap.newKeySet();

  HostOriginHandler(Services services) {
    this.services = services;
  }

  void checkHost(RoutingContext request) {
    request
        .response()
        .putHeader("X-Content-Type-Options", "nosniff")
        .putHeader("Referrer-Policy", "same-origin")
        .putHeader("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'");
    check(request, services.guard::checkHost);
  }

  void checkOrigin(RoutingContext request) {
    request.response().putHeader("Vary", "Origin");
    check(request, services.guard::checkOrigin);
  }

  private void check(RoutingContext request, Consumer<HttpServerRequest> check) {
    try {
      check.accept(request.request());
    } catch (RpcException refusal) {
      // A browser hides this answer from the page, so the operator's log has it too, once.
      if (logged.size() < LOGGED_REFUSALS && logged.add(refusal.getMessage())) {
        LOG.warn("Refused a request. {}", refusal.getMessage());
      }
      services.traffic.refused(
          services.guard.unauthenticatedCaller(request.request()),
          CallSource.HTTP,
          null,
          null,
          refusal);
      StaticPages.text(request, refusal.code(), refusal.getMessage());
      return;
    }
    request.next();
  }
}
