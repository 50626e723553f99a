package dev.transom.impl.setup;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Arrays;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * How a page's setup has fared with its server. The frame page keeps this beside the grant, and
 * presents it with each handshake. It only decides whether the form is shown, and gives no access.
 */
public enum GrantStatus {
  /** No tool call has succeeded yet. */
  UNTRIED,
  /** A tool call has succeeded, or the person has chosen to go on as it is. */
  CONFIRMED,
  /** The server has failed in a way that a mistyped value may have caused. */
  FAILED,
  /** The server has answered 401. */
  REFUSED,
  /** The frame page is to delete the grant. */
  ENDED;

  /** What a response answers, as far as that matters for a grant. */
  public enum Request {
    INITIALIZE,
    TOOL_CALL,
    OTHER;

    public static Request of(RpcMessage message) {
      if (message.is(RpcMessage.INITIALIZE)) {
        return INITIALIZE;
      }
      return message.is(RpcMessage.CALL_TOOL) ? TOOL_CALL : OTHER;
    }
  }

  /** Returns the status that a grant with this one has after a response. */
  public GrantStatus after(Request request, RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null && failure.code() == RpcException.UNAUTHORIZED) {
      return REFUSED;
    } else if (failure == null ? response.isToolError() : mayBeMistyped(request, failure)) {
      // Once a key has worked, a call's failure has other causes.
      return request == Request.INITIALIZE || this == UNTRIED ? FAILED : this;
    }
    return failure == null && request == Request.TOOL_CALL ? CONFIRMED : this;
  }

  private static boolean mayBeMistyped(Request request, RpcException failure) {
    return switch (failure.code()) {
      case RpcException.FORBIDDEN, RpcException.BAD_GATEWAY -> true;
      case RpcException.METHOD_NOT_FOUND, RpcException.INVALID_PARAMS ->
          request == Request.INITIALIZE;
      // The gateway's other errors are about its own limits, and have positive codes.
      default -> failure.code() < 0 && request != Request.OTHER;
    };
  }

  /** Reads a label. Any other text is {@link #UNTRIED}. */
  public static GrantStatus of(@Nullable String label) {
    return Arrays.stream(values())
        .filter(status -> status.label().equals(label))
        .findAny()
        .orElse(UNTRIED);
  }

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
