package dev.transom.impl.server;

import dev.transom.impl.auth.Principal;
import dev.transom.impl.auth.ProgramIdentity;
import dev.transom.impl.transport.netty.ConnectionContexts;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.handler.HttpException;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks the program who sends a request whose {@code Host} and {@code Origin} have passed. */
final class IdentityHandler {
  private static final Logger LOG = LoggerFactory.getLogger(IdentityHandler.class);
  private static final long TIMEOUT_SECONDS = 10;

  private final Function<RoutingContext, Future<@Nullable Principal>> program;

  IdentityHandler(Function<RoutingContext, Future<@Nullable Principal>> program) {
    this.program = program;
  }

  /**
   * Identifies a request that acts or reads as its sender. Another site's image, script or link
   * makes one with the person's cookies and no {@code Origin} to check, so that gets no identity.
   */
  void identifyCaller(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    String site = request.getHeader("Sec-Fetch-Site");
    boolean isUnchecked =
        !request.headers().contains("Origin")
            && ("cross-site".equals(site) || "same-site".equals(site));
    if (isUnchecked || request.method().equals(HttpMethod.OPTIONS)) {
      routed.next();
    } else {
      identifyVisitor(routed);
    }
  }

  /** Identifies a request for a page, which learns only whether it must ask for a token. */
  void identifyVisitor(RoutingContext routed) {
    RoutingContext theirs =
        Objects.requireNonNullElse(MountedRouter.programContext(routed), routed);
    Promise<@Nullable Principal> answer = Promise.promise();
    ConnectionContexts.emit(
        ConnectionContexts.ofServer(theirs.request()),
        () -> Future.succeededFuture(theirs).compose(program).onComplete(answer));
    if (answer.future().isComplete()) {
      proceed(routed, answer.future());
      return;
    }
    Context context = ConnectionContexts.ofServer(routed.request());
    routed.request().pause();
    answer
        .future()
        .timeout(TIMEOUT_SECONDS, TimeUnit.SECONDS)
        .onComplete(
            outcome ->
                context.runOnContext(
                    v -> {
                      routed.request().resume();
                      proceed(routed, outcome);
                    }));
  }

  private static void proceed(RoutingContext routed, AsyncResult<@Nullable Principal> outcome) {
    if (routed.response().closed() || routed.response().ended()) {
      return;
    } else if (outcome.succeeded()) {
      ProgramIdentity.set(routed, outcome.result());
      routed.next();
    } else if (outcome.cause() instanceof HttpException refusal) {
      StaticPages.text(
          routed,
          refusal.getStatusCode(),
          "The application that runs this gateway has refused the request.");
    } else {
      LOG.error("The handler of builder.identity() has failed.", outcome.cause());
      StaticPages.text(
          routed, 500, "The application could not tell who you are. Its log has the cause.");
    }
  }
}
