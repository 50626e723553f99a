package dev.transom.impl.pipeline;

import io.vertx.core.Future;

/** Refuses a call to a server that needs inputs, such as a key, which its caller has not given. */
final class CredentialsInterceptor implements Interceptor {
  @Override
  public boolean appliesTo(CallContext call) {
    return !call.server().inputs().isEmpty();
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    if (call.source().inputs().isEmpty()) {
      throw call.server().missingInput();
    }
    return next.proceed(call);
  }
}
