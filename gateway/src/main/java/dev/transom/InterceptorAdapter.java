package dev.transom;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.pipeline.InterceptedCall;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import org.jspecify.annotations.Nullable;

/**
 * Translates between a {@link CallInterceptor} and the pipeline, which knows no type of the API.
 */
final class InterceptorAdapter {
  private InterceptorAdapter() {}

  static Future<JsonObject> intercept(CallInterceptor interceptor, InterceptedCall call) {
    try {
      return requireNonNull(interceptor.intercept(new View(call)), "intercept() returned null")
          .recover(
              cause -> Future.failedFuture(cause instanceof CallException e ? e.error() : cause));
    } catch (CallException e) {
      return Future.failedFuture(e.error());
    }
  }

  private static final class View implements CallInterceptor.Call {
    private final InterceptedCall call;

    View(InterceptedCall call) {
      this.call = call;
    }

    @Override
    public String principal() {
      return call.caller().principal();
    }

    @Override
    public @Nullable String origin() {
      return call.caller().origin();
    }

    @Override
    public String server() {
      return call.server();
    }

    @Override
    public String method() {
      return call.request().method();
    }

    @Override
    public @Nullable String tool() {
      return call.request().toolName();
    }

    @Override
    public JsonObject arguments() {
      return call.arguments();
    }

    @Override
    public JsonObject params() {
      return call.params();
    }

    @Override
    public Future<JsonObject> proceed() {
      return call.proceed()
          .recover(
              cause ->
                  Future.failedFuture(
                      cause instanceof RpcException e ? new CallException(e) : cause));
    }

    @Override
    public Future<Void> ended() {
      return call.ended();
    }
  }
}
