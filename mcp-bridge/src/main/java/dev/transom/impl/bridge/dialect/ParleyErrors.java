package dev.transom.impl.bridge.dialect;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.schema.SchemaViolation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Translates error objects and codes between Parley and JSON-RPC. */
final class ParleyErrors {
  private static final String NO_HANDLER = "ERR_NO_HANDLER";
  private static final String SCHEMA_MISMATCH = "ERR_VALIDATION_SCHEMA_MISMATCH";
  private static final String HANDLER_ERROR = "ERR_HANDLER_ERROR";

  private ParleyErrors() {}

  static String code(RpcException failure) {
    return switch (failure.code()) {
      case RpcException.METHOD_NOT_FOUND -> NO_HANDLER;
      // Parley itself reports a payload that is too large as a mismatch.
      case RpcException.INVALID_PARAMS, RpcException.TOO_LARGE -> SCHEMA_MISMATCH;
      case RpcException.PARSE_ERROR, RpcException.INVALID_REQUEST ->
          "ERR_VALIDATION_INVALID_PROTOCOL";
      case RpcException.UNAUTHORIZED, RpcException.FORBIDDEN -> "ERR_SECURITY_UNAUTHORIZED";
      case RpcException.NOT_FOUND -> "ERR_TARGET_NOT_FOUND";
      case RpcException.TOO_MANY -> "ERR_RATE_LIMITED";
      case RpcException.BAD_GATEWAY -> "ERR_TARGET_CLOSED";
      case RpcException.UNAVAILABLE -> "ERR_CONNECTION_NOT_READY";
      case RpcException.TIMEOUT -> "ERR_TIMEOUT_NO_RESPONSE";
      default -> HANDLER_ERROR;
    };
  }

  static JsonSlice write(String code, RpcException failure) {
    JsonSlice details = failure.data();
    if (details == null && code.equals(SCHEMA_MISMATCH)) {
      String rule = failure.code() == RpcException.TOO_LARGE ? "payloadSize" : "server";
      details = SchemaViolation.failure(failure.getMessage(), rule).data();
    }
    return error(code, failure.getMessage(), details);
  }

  /** Returns a failed tool's error: its first text as the message, its result as the details. */
  static JsonSlice ofTool(JsonSlice result, @Nullable JsonSlice content) {
    List<JsonSlice> blocks = content == null ? null : content.elements();
    String message =
        (blocks == null ? Stream.<JsonSlice>empty() : blocks.stream())
            .flatMap(block -> Stream.ofNullable(block.stringMember("text")))
            .findFirst()
            .orElse("The tool failed.");
    return error(HANDLER_ERROR, message, result);
  }

  private static JsonSlice error(String code, String message, @Nullable JsonSlice details) {
    return JsonSlice.object()
        .put("code", code)
        .put("message", message)
        .put("details", details)
        .build();
  }

  static RpcException read(JsonSlice error) {
    String code = requireNonNullElse(error.stringMember("code"), "");
    return new RpcException(
        code.equals(NO_HANDLER)
            ? RpcException.METHOD_NOT_FOUND
            : code.startsWith("ERR_VALIDATION_")
                ? RpcException.INVALID_PARAMS
                : RpcException.INTERNAL_ERROR,
        requireNonNullElse(error.stringMember("message"), "The client's handler failed."),
        error.member("details"));
  }
}
