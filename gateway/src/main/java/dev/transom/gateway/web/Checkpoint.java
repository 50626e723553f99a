package dev.transom.gateway.web;

import dev.transom.gateway.audit.Via;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.rpc.Failure;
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
final class Checkpoint {
  private static final Logger LOG = LoggerFactory.getLogger(Checkpoint.class);
  private static final int LOGGED_REFUSALS = 100;

  private final Services services;
  private final Set<String> logged = ConcurrentHashMap.newKeySet();

  Checkpoint(Services services) {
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
    } catch (Failure refusal) {
      // A browser hides this answer from the page, so the operator's log has it too, once.
      if (logged.size() < LOGGED_REFUSALS && logged.add(refusal.getMessage())) {
        LOG.warn("Refused a request. {}", refusal.getMessage());
      }
      services.traffic.refused(
          services.guard.stranger(request.request()), Via.HTTP, null, null, refusal);
      Pages.text(request, refusal.code(), refusal.getMessage());
      return;
    }
    request.next();
  }
}
