package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.http.server.SessionResponses;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One request to the endpoint, which may be handed to its session's event loop.
 *
 * @param context the event loop of its connection
 * @param name the server in its URL, which the catalog has none of
 * @param isForwarded whether another node has passed it on, so that it goes no further
 */
record McpHttpRequest(
    Context context,
    Services services,
    HttpServerRequest request,
    @Nullable String name,
    Caller caller,
    boolean isForwarded) {

  McpHttpRequest by(Caller known) {
    return new McpHttpRequest(context, services, request, name, known, isForwarded);
  }

  /** Notes a request of its body that has been let through. */
  CallRecorder.Recording begin(RpcMessage call) {
    return services.traffic.begin(caller, CallSource.HTTP, name, call);
  }

  /** Returns a message of its body, with the trace context of its headers. */
  RpcMessage traced(RpcMessage message) {
    return TraceContext.adopt(
        message, header -> request.headers().contains(header) ? header(header) : null);
  }

  HttpServerResponse response() {
    return request.response();
  }

  /** A header that is sent twice has both values, and so equals neither. */
  @Nullable String header(String name) {
    List<String> values = request.headers().getAll(name);
    return values.isEmpty() ? null : values.size() == 1 ? values.get(0) : String.join(", ", values);
  }

  boolean hasJson() {
    String type = requireNonNullElse(request.getHeader("Content-Type"), "");
    int end = type.indexOf(';');
    return (end < 0 ? type : type.substring(0, end)).trim().equalsIgnoreCase("application/json");
  }

  boolean takesJson() {
    return accepts("application/json", "application/*");
  }

  boolean takesEvents() {
    return accepts("text/event-stream", "text/*");
  }

  private boolean accepts(String type, String family) {
    String accept = requireNonNullElse(header("Accept"), "").toLowerCase(Locale.ROOT);
    return accept.isEmpty()
        || accept.contains(type)
        || accept.contains(family)
        || accept.contains("*/*");
  }

  /**
   * Reads the body on the connection's event loop. One that is too large, or that outlasts its
   * caller's rights, is refused here.
   */
  Future<?> read(Consumer<JsonSlice> then) {
    return HttpBodies.read(
            context,
            request,
            services.limits(),
            body -> {
              if (services.isUnchanged(caller)) {
                then.accept(body.withoutByteOrderMark());
              } else {
                refuse(ServerRegistry.revoked());
              }
            })
        .onFailure(
            cause -> {
              if (cause instanceof RpcException refusal) {
                refuse(refusal);
              }
            });
  }

  void refuse(RpcException reason) {
    services.traffic.refused(caller, CallSource.HTTP, name, null, reason);
    answer(null, reason);
  }

  void refuse(RpcMessage message, RpcException reason) {
    services.traffic.refused(caller, CallSource.HTTP, name, message, reason);
    answer(message.id(), reason);
  }

  void refuse(DecodeResult.Invalid unfit) {
    services.traffic.refused(caller, CallSource.HTTP, name, null, unfit.failure());
    answer(unfit.isResponse() ? null : unfit.id(), unfit.failure());
  }

  /**
   * Answers once the body is read, as the peer could miss it sooner. A stranger is not waited for.
   */
  void answer(@Nullable JsonSlice id, RpcException failure) {
    int status =
        failure.code() == RpcException.METHOD_NOT_FOUND
            ? 404
            : failure.code() < 0 ? 400 : failure.code();
    Runnable answer =
        () ->
            SessionResponses.setStatus(response(), status, failure)
                .putHeader("Content-Type", "application/json")
                .end(RpcMessage.error(id, failure).toString());
    context.runOnContext(
        v -> {
          if (request.isEnded()) {
            answer.run();
          } else if (caller.isUnauthenticated()) {
            HttpBodies.skip(request);
            answer.run();
          } else {
            HttpBodies.skip(request).onSuccess(end -> answer.run());
          }
        });
  }
}
