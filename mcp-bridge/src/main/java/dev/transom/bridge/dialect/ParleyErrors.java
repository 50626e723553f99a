package dev.transom.bridge.dialect;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.schema.Violation;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Parley's error objects and codes, to and from JSON-RPC's. */
final class ParleyErrors {
  private static final String NO_HANDLER = "ERR_NO_HANDLER";
  private static final String SCHEMA_MISMATCH = "ERR_VALIDATION_SCHEMA_MISMATCH";
  private static final String HANDLER_ERROR = "ERR_HANDLER_ERROR";

  private ParleyErrors() {}

  static String code(Failure failure) {
    return switch (failure.code()) {
      case Failure.METHOD_NOT_FOUND -> NO_HANDLER;
      // Parley itself reports a payload that is too large as a mismatch.
      case Failure.INVALID_PARAMS, Failure.TOO_LARGE -> SCHEMA_MISMATCH;
      case Failure.PARSE_ERROR, Failure.INVALID_REQUEST -> "ERR_VALIDATION_INVALID_PROTOCOL";
      case Failure.UNAUTHORIZED, Failure.FORBIDDEN -> "ERR_SECURITY_UNAUTHORIZED";
      case Failure.NOT_FOUND -> "ERR_TARGET_NOT_FOUND";
      case Failure.TOO_MANY -> "ERR_RATE_LIMITED";
      case Failure.BAD_GATEWAY -> "ERR_TARGET_CLOSED";
      case Failure.UNAVAILABLE -> "ERR_CONNECTION_NOT_READY";
      case Failure.TIMEOUT -> "ERR_TIMEOUT_NO_RESPONSE";
      default -> HANDLER_ERROR;
    };
  }

  static JsonText write(String code, Failure failure) {
    JsonText details = failure.data();
    if (details == null && code.equals(SCHEMA_MISMATCH)) {
      String rule = failure.code() == Failure.TOO_LARGE ? "payloadSize" : "server";
      details = Violation.failure(List.of(new Violation("", failure.getMessage(), rule))).data();
    }
    return error(code, failure.getMessage(), details);
  }

  /** A tool's first text says what went wrong, and its whole result is in the details. */
  static JsonText ofTool(JsonText result, @Nullable JsonText content) {
    List<JsonText> blocks = content == null ? null : content.elements();
    String message =
        (blocks == null ? Stream.<JsonText>empty() : blocks.stream())
            .flatMap(block -> Stream.ofNullable(block.stringMember("text")))
            .findFirst()
            .orElse("The tool failed.");
    return error(HANDLER_ERROR, message, result);
  }

  private static JsonText error(String code, String message, @Nullable JsonText details) {
    return JsonText.object()
        .put("code", code)
        .put("message", message)
        .put("details", details)
        .build();
  }

  static Failure read(JsonText error) {
    String code = requireNonNullElse(error.stringMember("code"), "");
    return new Failure(
        code.equals(NO_HANDLER)
            ? Failure.METHOD_NOT_FOUND
            : code.startsWith("ERR_VALIDATION_") ? Failure.INVALID_PARAMS : Failure.INTERNAL_ERROR,
        requireNonNullElse(error.stringMember("message"), "The client's handler failed."),
        error.member("details"));
  }
}
