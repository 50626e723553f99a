package dev.transom.gateway.http;

import dev.transom.gateway.access.Caller;
import dev.transom.transports.http.ClientStreams;
import dev.transom.transports.http.Transfers;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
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
 */
record Post(Context context, HttpServerRequest request, Caller caller) {

  HttpServerResponse response() {
    return request.response();
  }

  /** A header that is sent twice has both values, and so equals neither. */
  @Nullable String header(String name) {
    List<String> values = request.headers().getAll(name);
    return values.isEmpty() ? null : String.join(", ", values);
  }

  boolean takesJson() {
    return accepts("application/json", "application/*");
  }

  boolean takesEvents() {
    return accepts("text/event-stream", "text/*");
  }

  private boolean accepts(String type, String family) {
    String accept = String.join(",", request.headers().getAll("Accept")).toLowerCase(Locale.ROOT);
    return accept.isEmpty()
        || accept.contains(type)
        || accept.contains(family)
        || accept.contains("*/*");
  }

  /** Reads the body on the connection's event loop. One that is too large is refused here. */
  Future<?> read(Limits limits, Consumer<JsonText> then) {
    return Transfers.read(request, limits.messageBytes())
        .onSuccess(
            body -> {
              if (body == null) {
                refuse(null, limits.tooLarge(request.bytesRead()));
              } else {
                then.accept(body.withoutByteOrderMark());
              }
            });
  }

  void refuse(Reading.Unfit unfit) {
    refuse(unfit.isResponse() ? null : unfit.id(), unfit.failure());
  }

  /** Answers with the failure's status, once the body is read: sooner, the peer could miss it. */
  void refuse(@Nullable JsonText id, Failure failure) {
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
          } else {
            Transfers.read(request, 0).onSuccess(dropped -> answer.run());
          }
        });
  }
}
