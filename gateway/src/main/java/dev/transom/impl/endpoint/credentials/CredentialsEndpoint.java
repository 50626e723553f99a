package dev.transom.impl.endpoint.credentials;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.ProgramIdentity;
import dev.transom.impl.credential.SignInLinks;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.http.server.RequestBody;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/**
 * Authenticates the requests under {@code /credentials}, and writes their answers as JSON. Only the
 * gateway's own pages and programs may send them. For any event loop.
 */
public record CredentialsEndpoint(
    Authenticator authenticator,
    HostOriginValidator validator,
    AdmissionControl admission,
    Supplier<Limits> limits,
    CredentialRoutes routes) {
  public static final String PATH = "/credentials";

  /** The path of the gateway's client id metadata document, which anyone may read. */
  public static final String CLIENT_METADATA_PATH = "/oauth/client.json";

  private static final int MAX_BODY_BYTES = 256 * 1024;

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given.
   * {@code countConnection} counts its connection against the caller, and may throw.
   */
  public void handle(
      Context context,
      RoutingContext routed,
      BiConsumer<HttpServerRequest, Caller> countConnection) {
    HttpServerRequest request = routed.request();
    Caller sender = ProgramIdentity.apply(routed, validator.unauthenticatedCaller(request));
    AtomicReference<Caller> caller = new AtomicReference<>(sender);
    Limits owned = limits.get().withOwner(() -> requireNonNull(caller.get()).quotaKey());
    RequestBody body = new RequestBody(context, request, owned);
    authenticate(context, request, sender)
        .compose(
            authenticated -> {
              caller.set(authenticated);
              countConnection.accept(request, authenticated);
              admission.admit(authenticated);
              checkLink(request, authenticated);
              return read(request, body).compose(json -> answer(routed, authenticated, json));
            })
        .onComplete(
            answer -> write(request.response(), answer),
            cause -> refuse(request, body, requireNonNull(caller.get()), cause));
  }

  private Future<Caller> authenticate(Context context, HttpServerRequest request, Caller sender) {
    // Another site's image or link makes a GET with no Origin.
    String site = request.getHeader("Sec-Fetch-Site");
    if (sender.origin() != null || "cross-site".equals(site) || "same-site".equals(site)) {
      return Future.failedFuture(
          RpcException.forbidden("A page of another origin may not see or change credentials."));
    }
    return authenticator
        .authenticate(context, sender, request.getHeader("Authorization"))
        .map(sender::with);
  }

  private static void checkLink(HttpServerRequest request, Caller caller) {
    String tag = request.getParam("for");
    if (tag != null && !tag.equals(SignInLinks.tag(caller.principal()))) {
      throw RpcException.forbidden(
          "This link was made for someone else. Sign in to the gateway as that person, or ask your"
              + " own assistant or page for a new link.");
    }
  }

  private static Future<JsonSlice> read(HttpServerRequest request, RequestBody body) {
    if (request.headers().contains("Transfer-Encoding")) {
      throw new RpcException(411, "Send the body with a Content-Length.");
    } else if (HttpBodies.declaredSize(request) > MAX_BODY_BYTES) {
      throw new RpcException(
          RpcException.TOO_LARGE, "The body can have at most " + MAX_BODY_BYTES + " bytes.");
    }
    Promise<JsonSlice> json = Promise.promise();
    body.read(json::complete).onFailure(json::tryFail);
    return json.future();
  }

  private Future<CredentialRoutes.Answer> answer(
      RoutingContext routed, Caller caller, JsonSlice body) {
    HttpServerRequest request = routed.request();
    return routes.route(
        new CredentialRoutes.Request(
            caller,
            request.method().name(),
            routed.normalizedPath().substring(PATH.length()),
            request.params(),
            body,
            validator.baseUrl(routed)));
  }

  /** Serves {@link #CLIENT_METADATA_PATH}. */
  public void describeClient(RoutingContext routed) {
    routed
        .response()
        .putHeader("Content-Type", "application/json")
        .end(routes.flow().clientMetadata(validator.baseUrl(routed)));
  }

  private void refuse(HttpServerRequest request, RequestBody body, Caller caller, Throwable cause) {
    if (cause instanceof IOException && request.response().closed()) {
      return;
    }
    RpcException reason = RpcException.of(cause);
    admission.refused(CallSource.of(caller, CallSource.Route.HTTP, null), null, reason);
    // A 401 makes the console sign in again, so it stands only for the gateway's own token.
    int status = reason.code() < 0 ? 500 : reason.code();
    if (status == RpcException.UNAUTHORIZED && caller.isUnauthenticated()) {
      request.response().putHeader("WWW-Authenticate", "Bearer realm=\"transom\"");
    } else if (status == RpcException.UNAUTHORIZED) {
      status = 400;
    }
    if (!body.hasEnded()) {
      request.response().putHeader("Connection", "close");
    }
    var answer =
        new CredentialRoutes.Answer(
            status, JsonSlice.object().put("error", reason.getMessage()).build());
    Future<Void> discarded = body.discard();
    if (caller.isUnauthenticated()) {
      write(request.response(), answer);
    } else {
      discarded.onSuccess(end -> write(request.response(), answer));
    }
  }

  private static void write(HttpServerResponse response, CredentialRoutes.Answer answer) {
    if (!response.closed()) {
      response
          .setStatusCode(answer.status())
          .putHeader("Cache-Control", "no-store")
          .putHeader("Content-Type", "application/json")
          .end(answer.body().toString());
    }
  }
}
