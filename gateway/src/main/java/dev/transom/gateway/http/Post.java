package dev.transom.gateway.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.audit.Traffic;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.ClientStreams;
import dev.transom.transports.http.Transfers;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import dev.transom.transports.rpc.TraceContext;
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
record Post(
    Context context,
    Services services,
    HttpServerRequest request,
    @Nullable String name,
    Caller caller,
    boolean isForwarded) {

  Post by(Caller known) {
    return new Post(context, services, request, name, known, isForwarded);
  }

  /** Notes a request of its body that has been let through. */
  Traffic.Call begin(Message call) {
    return services.traffic.begin(caller, Via.HTTP, name, call);
  }

  /** Returns a message of its body, with the trace context of its headers. */
  Message traced(Message message) {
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
  Future<?> read(Consumer<JsonText> then) {
    return Transfers.read(
            context,
            request,
            services.limits(),
            body -> {
              if (services.isUnchanged(caller)) {
                then.accept(body.withoutByteOrderMark());
              } else {
                refuse(Servers.revoked());
              }
            })
        .onFailure(
            cause -> {
              if (cause instanceof Failure refusal) {
                refuse(refusal);
              }
            });
  }

  void refuse(Failure reason) {
    services.traffic.refused(caller, Via.HTTP, name, null, reason);
    answer(null, reason);
  }

  void refuse(Message message, Failure reason) {
    services.traffic.refused(caller, Via.HTTP, name, message, reason);
    answer(message.id(), reason);
  }

  void refuse(Reading.Unfit unfit) {
    services.traffic.refused(caller, Via.HTTP, name, null, unfit.failure());
    answer(unfit.isResponse() ? null : unfit.id(), unfit.failure());
  }

  /**
   * Answers once the body is read, as the peer could miss it sooner. A stranger is not waited for.
   */
  void answer(@Nullable JsonText id, Failure failure) {
    int status =
        failure.code() == Failure.METHOD_NOT_FOUND
            ? 404
            : failure.code() < 0 ? 400 : failure.code();
    Runnable answer =
        () ->
            ClientStreams.setStatus(response(), status, failure)
                .putHeader("Content-Type", "application/json")
                .end(Message.error(id, failure).toString());
    context.runOnContext(
        v -> {
          if (request.isEnded()) {
            answer.run();
          } else if (caller.isStranger()) {
            Transfers.skip(request);
            answer.run();
          } else {
            Transfers.skip(request).onSuccess(end -> answer.run());
          }
        });
  }
}
