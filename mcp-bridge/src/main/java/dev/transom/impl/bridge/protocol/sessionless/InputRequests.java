package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes an {@code input_required} result, and reads the request that answers it. */
final class InputRequests {
  private InputRequests() {}

  /** Writes one input request. It is no call of its own, so it has no progress and no task. */
  static ShallowObject inputRequest(RpcMessage request) {
    ShallowObject params = ShallowObject.of(request.params());
    params
        .remove("elicitationId", "task")
        .putUnlessEmpty("_meta", params.object("_meta").remove("progressToken"));
    return ShallowObject.none().put("method", request.method()).put("params", params);
  }

  static RpcMessage result(
      RpcMessage request, ShallowObject inputRequests, @Nullable String state) {
    return request.response(
        ShallowObject.none()
            .put(ResultTranslator.TYPE, ResultTranslator.INPUT_REQUIRED)
            .put("inputRequests", inputRequests)
            .put("requestState", state)
            .build());
  }

  /** Returns the input responses of {@code next}. Throws if it cannot continue the call. */
  static ShallowObject answers(RpcMessage first, RpcMessage next) {
    if (!first.method().equals(next.method())
        || !Stream.of("name", "uri", "arguments")
            .allMatch(name -> isSame(first.param(name), next.param(name)))) {
      throw RpcException.invalidParams(
          "The requestState belongs to another request. Repeat the one that it came from.");
    }
    JsonSlice responses = requireNonNullElse(next.param("inputResponses"), JsonSlice.EMPTY_OBJECT);
    ShallowObject answers = ShallowObject.of(responses);
    if (!responses.isObject()
        || !answers.names().stream().allMatch(key -> requireNonNull(answers.get(key)).isObject())) {
      throw RpcException.invalidParams(
          "\"inputResponses\" must be an object, with a result for each key of \"inputRequests\".");
    }
    return answers;
  }

  /** Compares by value, because a client may spell the same JSON in another way when it retries. */
  private static boolean isSame(@Nullable JsonSlice inputRequest, @Nullable JsonSlice other) {
    if (inputRequest == null || other == null || inputRequest.equals(other)) {
      return Objects.equals(inputRequest, other);
    }
    try {
      return Objects.equals(
          Json.decodeValue(inputRequest.toString()), Json.decodeValue(other.toString()));
    } catch (DecodeException tooLargeForATree) {
      return false;
    }
  }

  /**
   * Translates the error with which a server wants a person to visit a URL first, and returns null
   * for any other response. That call has ended, so the client's next request is a new one.
   */
  static @Nullable RpcMessage fromUrlElicitationError(
      SessionlessRequest caller, RpcMessage response) {
    RpcException failure = response.failure();
    if (failure == null || failure.code() != McpRevision.URL_ELICITATION_REQUIRED) {
      return null;
    }
    ShallowObject inputRequests = ShallowObject.none();
    ShallowObject client = ShallowObject.of(caller.meta.capabilities());
    for (JsonSlice elicitation : ShallowObject.of(failure.data()).elements("elicitations")) {
      RpcMessage request = RpcMessage.call(response.id(), McpCapabilities.ELICIT, elicitation);
      RpcException missing = McpCapabilities.missing(client, request);
      if (missing != null) {
        return response.errorResponse(missing);
      }
      inputRequests.put("visit-" + inputRequests.names().size(), inputRequest(request));
    }
    ShallowObject earlier = ShallowObject.of(caller.request.param("inputResponses"));
    boolean declined =
        earlier.names().stream()
            .anyMatch(key -> !"accept".equals(earlier.object(key).string("action")));
    return declined || inputRequests.isEmpty()
        ? response.errorResponse(
            new RpcException(RpcException.FORBIDDEN, failure.getMessage(), failure.data()))
        : result(caller.request, inputRequests, null);
  }
}
