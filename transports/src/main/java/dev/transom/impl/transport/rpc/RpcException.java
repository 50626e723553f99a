package dev.transom.impl.transport.rpc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The error of a call or a link, for the caller: the cause and what to do, with no stack trace,
 * file path or secret. The gateway's own codes are HTTP's status codes.
 */
public final class RpcException extends RuntimeException {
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

  private static final Logger LOG = LoggerFactory.getLogger(RpcException.class);

  private final int code;
  private final @Nullable JsonSlice data;
  private final boolean blamesUpstream;
  private final @Nullable String scope;

  public RpcException(int code, String message) {
    this(code, message, null);
  }

  public RpcException(int code, String message, @Nullable JsonSlice data) {
    this(code, message, data, false);
  }

  RpcException(int code, String message, @Nullable JsonSlice data, boolean blamesUpstream) {
    this(code, message, data, blamesUpstream, null);
  }

  private RpcException(
      int code,
      String message,
      @Nullable JsonSlice data,
      boolean blamesUpstream,
      @Nullable String scope) {
    super(message, null, false, false);
    this.code = code;
    this.data = data;
    this.blamesUpstream = blamesUpstream;
    this.scope = scope;
  }

  /** Returns the error for any cause. An unexpected one is logged, and hidden from the caller. */
  public static RpcException of(Throwable cause) {
    if (cause instanceof RpcException failure) {
      return failure;
    }
    LOG.error("Unexpected failure", cause);
    return new RpcException(
        INTERNAL_ERROR, "The gateway failed unexpectedly. Its log has the cause.");
  }

  /** Reads the {@code error} of a response, however little of it follows the specification. */
  public static RpcException read(JsonSlice error) {
    ScanResult scan = FieldSelector.of("code", "message", "data").scan(error);
    String code = String.valueOf(scan.get("code"));
    return new RpcException(
        code.matches("-?[0-9]{1,9}") ? Integer.parseInt(code) : INTERNAL_ERROR,
        requireNonNullElse(
            scan.string("message"), requireNonNullElse(error.string(), "The call failed.")),
        scan.get("data"));
  }

  public static RpcException invalidRequest(String message) {
    return new RpcException(INVALID_REQUEST, message);
  }

  public static RpcException invalidParams(String message) {
    return new RpcException(INVALID_PARAMS, message);
  }

  public static RpcException methodNotFound(String message) {
    return new RpcException(METHOD_NOT_FOUND, message);
  }

  public static RpcException forbidden(String message) {
    return new RpcException(FORBIDDEN, message);
  }

  /** Returns a {@link #FORBIDDEN} error that a token with these scopes would not get. */
  public static RpcException insufficientScope(String message, String scope) {
    return new RpcException(FORBIDDEN, message, null, false, scope);
  }

  public static RpcException unavailable(String message) {
    return new RpcException(UNAVAILABLE, message);
  }

  public static RpcException tooMany(String message, long retryAfterMillis) {
    return new RpcException(TOO_MANY, message, retryAfter(retryAfterMillis));
  }

  /** Returns the {@code data} of a {@link #TOO_MANY} error. */
  public static JsonSlice retryAfter(long millis) {
    return JsonSlice.object().put("retryAfterMs", millis).build();
  }

  public int code() {
    return code;
  }

  public @Nullable JsonSlice data() {
    return data;
  }

  /**
   * Tells whether {@link UpstreamErrors} created this error. One that was read from a message never
   * was, since a server can send any code and any text.
   */
  public boolean blamesUpstream() {
    return blamesUpstream;
  }

  /**
   * Returns the scopes of an {@link #insufficientScope} error, which may be none, and null for any
   * other. One that was read from a message has none, so no server can make a client ask for more.
   */
  public @Nullable String scope() {
    return scope;
  }

  @Override
  public String getMessage() {
    return requireNonNull(super.getMessage());
  }

  JsonSlice toJson() {
    return JsonSlice.object()
        .put("code", code)
        .put("message", getMessage())
        .put("data", data)
        .build();
  }
}
