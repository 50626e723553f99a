package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.credential.SignInLinks;
import dev.transom.impl.credential.SignInRequired;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerAuthorizer;
import dev.transom.impl.upstream.SessionCredentials;
import dev.transom.impl.upstream.UpstreamCredential;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.function.Supplier;

/**
 * Looks up the credential of a call to a server that may need one, and leaves the rest to a {@link
 * CredentialCall}.
 */
record CredentialsInterceptor(ServerAuthorizer authorizer, SignInLinks links)
    implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return UpstreamCredential.appliesTo(call.server());
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    SessionCredentials credentials = call.upstreams().credentials();
    if (credentials == null) {
      return listForAll(call, next);
    }
    Future<Void> loaded = credentials.load(call.server());
    if (loaded.isComplete()) {
      return new CredentialCall(call, credentials, this, next).start(call);
    }
    Promise<CallResult> result = Promise.promise();
    // Not compose(), whose future would keep the request for as long as the call runs.
    loaded.onComplete(
        done ->
            resume(call, () -> new CredentialCall(call, credentials, this, next).start(call))
                .onComplete(result));
    return result.future();
  }

  /** Goes on with a call that has waited, unless it has ended or lost its rights meanwhile. */
  Future<CallResult> resume(CallContext call, Supplier<Future<CallResult>> step) {
    if (call.state().result().isComplete()) {
      return call.state().result();
    } else if (!authorizer.stillPermits(call.server(), call.caller())) {
      return call.respond(authorizer.denial(call.server(), call.caller()));
    } else if (call.request().is(RpcMessage.CALL_TOOL) && authorizer.hasOtherTools(call.caller())) {
      return call.respond(EndReasons.revoked());
    }
    try {
      return step.get();
    } catch (RuntimeException e) {
      return Future.failedFuture(RpcException.of(e));
    }
  }

  /** Fetches a shared server's list for the callers that have no credential for it. */
  private static Future<CallResult> listForAll(CallContext call, Chain next) {
    SignInTool tool = new SignInTool(call.server());
    String method = call.request().method();
    return next.proceed(call)
        .map(
            result ->
                result.map(
                    list ->
                        SignInRequired.is(list.failure())
                            ? list.response(tool.list(method, SignInTool.Reason.MISSING))
                            : list));
  }
}
