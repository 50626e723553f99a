package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes an {@code input_required} result, and reads the request that answers it. */
final class InputRequests {
  private InputRequests() {}

  /** A question has no call of its own any more, so it has no progress, and no task. */
  static Members one(String method, Members params) {
    params
        .remove("elicitationId", "task")
        .putUnlessEmpty("_meta", params.object("_meta").remove("progressToken"));
    return Members.none().put("method", method).put("params", params);
  }

  static Message result(Message request, Members questions, @Nullable String state) {
    return Message.result(
        request.id(),
        Members.none()
            .put(Results.TYPE, Results.INPUT_REQUIRED)
            .put("inputRequests", questions)
            .put("requestState", state)
            .build());
  }

  /** Returns the answers that {@code next} brings, or throws why it cannot go on with the call. */
  static Members answers(Message first, Message next) {
    if (!first.method().equals(next.method())
        || !Stream.of("name", "uri", "arguments")
            .allMatch(name -> isSame(first.param(name), next.param(name)))) {
      throw new Failure(
          Failure.INVALID_PARAMS,
          "The requestState belongs to another request. Repeat the one that it came from.");
    }
    JsonText given = requireNonNullElse(next.param("inputResponses"), JsonText.EMPTY_OBJECT);
    Members answers = Members.of(given);
    if (!given.isObject()
        || !answers.names().stream().allMatch(key -> requireNonNull(answers.get(key)).isObject())) {
      throw new Failure(
          Failure.INVALID_PARAMS,
          "\"inputResponses\" must be an object, with a result for each key of \"inputRequests\".");
    }
    return answers;
  }

  /** A client may write the same value in another way the second time. */
  private static boolean isSame(@Nullable JsonText one, @Nullable JsonText other) {
    if (one == null || other == null || one.equals(other)) {
      return Objects.equals(one, other);
    }
    try {
      return Objects.equals(Json.decodeValue(one.toString()), Json.decodeValue(other.toString()));
    } catch (DecodeException tooLargeForATree) {
      return false;
    }
  }

  /**
   * Translates the error with which a server wants a person to visit a URL first, and returns null
   * for any other response. That call has ended, so the client's next request is a new one.
   */
  static @Nullable Message ofVisits(Ticket ticket, Message response) {
    Failure failure = response.failure();
    if (failure == null || failure.code() != Revision.VISIT_REQUIRED) {
      return null;
    }
    Members questions = Members.none();
    for (JsonText visit : Members.of(failure.data()).elements("elicitations")) {
      Failure lack =
          Capabilities.lack(
              Members.of(ticket.envelope.capabilities()),
              Message.call(response.id(), "elicitation/create", visit));
      if (lack != null) {
        return Message.error(response.id(), lack);
      }
      questions.put(
          "visit-" + questions.names().size(), one("elicitation/create", Members.of(visit)));
    }
    Members earlier = Members.of(ticket.request.param("inputResponses"));
    boolean declined =
        earlier.names().stream()
            .anyMatch(key -> !"accept".equals(earlier.object(key).string("action")));
    return declined || questions.isEmpty()
        ? Message.error(
            response.id(), new Failure(Failure.FORBIDDEN, failure.getMessage(), failure.data()))
        : result(ticket.request, questions, null);
  }
}
