package dev.transom.impl.server;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.auth.ProgramIdentity;
import dev.transom.impl.transport.netty.ConnectionContexts;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Timer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.handler.HttpException;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks the program who sends a request whose {@code Host} and {@code Origin} have passed. */
final class IdentityHandler {
  private static final Logger LOG = LoggerFactory.getLogger(IdentityHandler.class);
  private static final long TIMEOUT_SECONDS = 10;

  private final Function<RoutingContext, Future<@Nullable Principal>> program;
  private final Supplier<AuthConfig> auth;

  IdentityHandler(
      Function<RoutingContext, Future<@Nullable Principal>> program, Supplier<AuthConfig> auth) {
    this.auth = auth;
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
        () ->
            Future.succeededFuture(theirs)
                .compose(program)
                .onComplete(answer::tryComplete, answer::tryFail));
    if (answer.future().isComplete()) {
      proceed(routed, answer.future());
      return;
    }
    Context context = ConnectionContexts.ofServer(routed.request());
    Timer timeout = context.owner().timer(TIMEOUT_SECONDS, TimeUnit.SECONDS);
    timeout.onSuccess(
        v -> answer.tryFail(new TimeoutException("No answer within " + TIMEOUT_SECONDS + " s.")));
    routed.request().pause();
    answer
        .future()
        .onComplete(
            outcome ->
                context.runOnContext(
                    v -> {
                      timeout.cancel();
                      routed.request().resume();
                      proceed(routed, outcome);
                    }));
  }

  /** Refuses an unknown visitor of the console, unless a token could let it in. */
  void checkVisitor(RoutingContext routed) {
    if (ProgramIdentity.isKnown(routed) || auth.get().takesTokens()) {
      routed.next();
    } else {
      StaticPages.text(routed, RpcException.UNAUTHORIZED, Authenticator.notSignedIn().getMessage());
    }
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
