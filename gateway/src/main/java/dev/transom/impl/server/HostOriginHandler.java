package dev.transom.impl.server;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.ProgramIdentity;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Sets the common security headers, and refuses a request with a wrong Host or Origin. */
final class HostOriginHandler {
  private static final Logger LOG = LoggerFactory.getLogger(HostOriginHandler.class);
  private static final int MAX_LOGGED_REFUSALS = 100;

  private final HostOriginValidator validator;
  private final AdmissionControl admission;
  private final Set<String> logged = ConcurrentHashMap.newKeySet();

  HostOriginHandler(HostOriginValidator validator, AdmissionControl admission) {
    this.validator = validator;
    this.admission = admission;
  }

  void checkHost(RoutingContext routed) {
    routed
        .response()
        .putHeader("X-Content-Type-Options", "nosniff")
        .putHeader("Referrer-Policy", "same-origin")
        .putHeader("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'");
    if (passes(routed, validator::checkHost)) {
      if (MountedRouter.programContext(routed) != null) {
        validator.rememberMount(routed);
      }
      routed.next();
    }
  }

  void checkOrigin(RoutingContext routed) {
    routed.response().putHeader("Vary", "Origin");
    if (passes(routed, validator::checkOrigin)) {
      routed.next();
    }
  }

  /** Returns who sent a request, before its token is looked at. */
  Caller sender(RoutingContext routed) {
    return ProgramIdentity.apply(routed, validator.unauthenticatedCaller(routed.request()));
  }

  private boolean passes(RoutingContext routed, Consumer<HttpServerRequest> check) {
    try {
      check.accept(routed.request());
    } catch (RpcException refusal) {
      // A program has a method in place of the command line's option.
      String reason =
          MountedRouter.programContext(routed) == null
              ? refusal.getMessage()
              : refusal.getMessage().replace("with --origin", "with builder.origins()");
      // A browser hides this answer from the page, so the operator's log has it too, once.
      if (logged.size() < MAX_LOGGED_REFUSALS && logged.add(reason)) {
        LOG.warn("Refused a request. {}", reason);
      }
      admission.refused(CallSource.of(sender(routed), CallSource.Route.HTTP, null), null, refusal);
      StaticPages.text(routed, refusal.code(), reason);
      return false;
    }
    return true;
  }
}
