package dev.transom.gateway.http;

import dev.transom.bridge.dialect.Bodies;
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

  /**
   * Reads the body, and gives it to {@code then} on the connection's event loop, if it is a
   * message.
   */
  Future<?> read(Limits limits, Consumer<Message> then, Consumer<Reading.Unfit> otherwise) {
    return Transfers.read(request, limits.messageBytes())
        .onSuccess(
            body -> {
              Reading reading =
                  body == null
                      ? new Reading.Unfit(limits.tooLarge(request.bytesRead()), null, false)
                      : Bodies.readRpc(body.withoutByteOrderMark(), limits);
              if (reading instanceof Message message) {
                then.accept(message);
              } else if (reading instanceof Reading.Unfit unfit) {
                otherwise.accept(unfit);
                refuse(unfit.isResponse() ? null : unfit.id(), unfit.failure());
              }
            });
  }

  /** Answers with the failure's status, once the body is read: sooner, the peer could miss it. */
  void refuse(@Nullable JsonText id, Failure failure) {
    int status = failure.code() < 0 ? 400 : failure.code();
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
