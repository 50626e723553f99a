package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.http.server.RequestBody;
import dev.transom.impl.transport.http.server.SessionResponses;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One HTTP request to {@code /mcp}: its headers, its body, and the way to refuse it. It may be
 * handed to its session's event loop.
 *
 * @param context the event loop of its connection
 * @param isForwarded whether another node has passed it on, so that it goes no further
 * @param challenge gives the {@code WWW-Authenticate} of a refusal that another token could avoid
 */
record McpHttpRequest(
    Context context,
    HttpServerRequest request,
    RequestBody body,
    CallSource source,
    boolean isForwarded,
    Limits limits,
    AdmissionControl admission,
    ServerAuthorizer authorizer,
    Function<RpcException, String> challenge) {
  McpHttpRequest by(Caller authenticated) {
    return from(CallSource.of(authenticated, source.route(), source.server()));
  }

  /** Adds the servers that a request to the catalog selects. Throws if its query is not valid. */
  McpHttpRequest withSelection() {
    String query = request.query();
    return query == null || source.server() != null
        ? this
        : from(source.selecting(ServersParameter.read(query)));
  }

  private McpHttpRequest from(CallSource other) {
    return new McpHttpRequest(
        context, request, body, other, isForwarded, limits, admission, authorizer, challenge);
  }

  Caller caller() {
    return source.caller();
  }

  HttpServerResponse response() {
    return request.response();
  }

  /** Returns a message of the body, with the trace context of the headers. */
  RpcMessage traced(RpcMessage message) {
    return TraceContext.adopt(
        message, name -> request.headers().contains(name) ? header(name) : null);
  }

  /** Returns a header. One that is sent twice has both values, and so equals neither. */
  @Nullable String header(CharSequence name) {
    List<String> values = request.headers().getAll(name);
    return values.isEmpty() ? null : values.size() == 1 ? values.get(0) : String.join(", ", values);
  }

  boolean hasJson() {
    String type = requireNonNullElse(request.getHeader(HttpHeaders.CONTENT_TYPE), "");
    int end = type.indexOf(';');
    return (end < 0 ? type : type.substring(0, end)).trim().equalsIgnoreCase("application/json");
  }

  boolean acceptsJson() {
    return accepts("application/json", "application/*");
  }

  boolean acceptsEvents() {
    return accepts("text/event-stream", "text/*");
  }

  private boolean accepts(String type, String family) {
    String accept = requireNonNullElse(header(HttpHeaders.ACCEPT), "").toLowerCase(Locale.ROOT);
    return accept.isEmpty()
        || accept.contains(type)
        || accept.contains(family)
        || accept.contains("*/*");
  }

  /**
   * Reads the body on the connection's event loop. One that is too large, or that outlasts its
   * caller's permissions, is refused here.
   */
  Future<?> readBody(Consumer<JsonSlice> then) {
    Consumer<JsonSlice> ifStillPermitted =
        text -> {
          if (!authorizer.isUnchanged(caller())) {
            throw EndReasons.revoked();
          }
          then.accept(text.withoutByteOrderMark());
        };
    return body.read(text -> run(() -> ifStillPermitted.accept(text)))
        .onFailure(
            cause -> {
              if (cause instanceof RpcException refusal) {
                refuse(null, refusal);
              }
              JvmErrors.logIfError(cause);
            });
  }

  /**
   * Runs one step of this request. Any exception becomes its answer, so that it always gets one.
   */
  void run(Runnable step) {
    try {
      step.run();
    } catch (RuntimeException e) {
      refuse(null, RpcException.of(e));
    }
  }

  /** Records and answers a refusal of the endpoint's own. */
  void refuse(@Nullable RpcMessage message, RpcException reason) {
    admission.refused(source, message, reason);
    writeError(message == null ? null : message.id(), reason);
  }

  void refuse(DecodeResult.Invalid invalid) {
    admission.refused(source, null, invalid.failure());
    writeError(invalid.isResponse() ? null : invalid.id(), invalid.failure());
  }

  /** Answers a message that the pipeline has refused. */
  void writeRefusal(RpcMessage refused, RpcException reason) {
    // This 401 is about a server's inputs. As a status, it would send the client off to sign in.
    write(reason.code() == RpcException.UNAUTHORIZED ? 200 : status(reason), refused.id(), reason);
  }

  void writeError(@Nullable JsonSlice id, RpcException error) {
    write(status(error), id, error);
  }

  private static int status(RpcException error) {
    return switch (error.code()) {
      case RpcException.METHOD_NOT_FOUND -> 404;
      case RpcException.INTERNAL_ERROR -> 500;
      default -> error.code() < 0 ? 400 : error.code();
    };
  }

  /** Drops the body and writes an error. An unauthenticated client is not waited for. */
  private void write(int status, @Nullable JsonSlice id, RpcException error) {
    Runnable write =
        () -> {
          if (!response().headWritten()) {
            if (!body.hasEnded()) {
              response().putHeader("Connection", "close");
            }
            if (error.scope() != null
                || (status == RpcException.UNAUTHORIZED && caller().isUnauthenticated())) {
              response().putHeader("WWW-Authenticate", challenge.apply(error));
            }
            SessionResponses.setStatus(response(), status, error)
                .putHeader("Content-Type", "application/json")
                .end(RpcMessage.error(id, error).toString());
          }
        };
    context.runOnContext(
        v -> {
          Future<Void> discarded = body.discard();
          if (caller().isUnauthenticated()) {
            write.run();
          } else {
            discarded.onSuccess(end -> write.run());
          }
        });
  }
}
