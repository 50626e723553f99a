package dev.transom;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.rpc.RpcException;

/**
 * The JSON-RPC error of a call. A {@link CallInterceptor} gets one when the server or the gateway
 * answers with an error, and fails with one to give its caller an error.
 */
public final class CallException extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** Keeps a server's error whole, with its data, where an interceptor passes it on. */
  private final RpcException error;

  /**
   * Creates an error for the caller.
   *
   * @param code its code. The gateway's own are HTTP's status codes, such as 403 and 429
   * @param message its text, which the caller is shown
   */
  public CallException(int code, String message) {
    this(new RpcException(code, requireNonNull(message, "message")));
  }

  CallException(RpcException error) {
    super(error.getMessage());
    this.error = error;
  }

  /**
   * Returns the error's code.
   *
   * @return the server's or the gateway's code, or 499 if the call has ended with no answer
   */
  public int code() {
    return error.code();
  }

  RpcException error() {
    return error;
  }
}
