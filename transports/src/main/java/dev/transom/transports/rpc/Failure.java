package dev.transom.transports.rpc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Scan;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Why a call or a link failed, in words for the caller: the cause and what to do, with no stack
 * trace, file path or secret. The gateway's own codes are HTTP's numbers.
 */
public final class Failure extends RuntimeException {
  public static final int PARSE_ERROR = -32700;
  public static final int INVALID_REQUEST = -32600;
  public static final int METHOD_NOT_FOUND = -32601;
  public static final int INVALID_PARAMS = -32602;
  public static final int INTERNAL_ERROR = -32603;
  public static final int UNAUTHORIZED = 401;
  public static final int FORBIDDEN = 403;
  public static final int NOT_FOUND = 404;
  public static final int TOO_LARGE = 413;
  public static final int TOO_MANY = 429;
  public static final int BAD_GATEWAY = 502;
  public static final int UNAVAILABLE = 503;
  public static final int TIMEOUT = 504;

  private static final Logger LOG = LoggerFactory.getLogger(Failure.class);

  private final int code;
  private final @Nullable JsonText data;

  public Failure(int code, String message) {
    this(code, message, null);
  }

  public Failure(int code, String message, @Nullable JsonText data) {
    super(message, null, false, false);
    this.code = code;
    this.data = data;
  }

  /** Any other exception is a fault of ours: it goes to the log, and not to the caller. */
  public static Failure of(Throwable cause) {
    if (cause instanceof Failure failure) {
      return failure;
    }
    LOG.error("Unexpected failure", cause);
    return new Failure(INTERNAL_ERROR, "The gateway failed unexpectedly. Its log has the cause.");
  }

  /** Reads the {@code error} of a response, however little of it follows the specification. */
  public static Failure read(JsonText error) {
    Scan scan = Fields.of("code", "message", "data").scan(error);
    String code = String.valueOf(scan.get("code"));
    return new Failure(
        code.matches("-?[0-9]{1,9}") ? Integer.parseInt(code) : INTERNAL_ERROR,
        requireNonNullElse(
            scan.string("message"), requireNonNullElse(error.string(), "The call failed.")),
        scan.get("data"));
  }

  public static Failure tooMany(String message, long retryAfterMillis) {
    return new Failure(
        TOO_MANY, message, JsonText.object().put("retryAfterMs", retryAfterMillis).build());
  }

  public int code() {
    return code;
  }

  public @Nullable JsonText data() {
    return data;
  }

  @Override
  public String getMessage() {
    return requireNonNull(super.getMessage());
  }

  JsonText toJson() {
    return JsonText.object()
        .put("code", code)
        .put("message", getMessage())
        .put("data", data)
        .build();
  }
}
