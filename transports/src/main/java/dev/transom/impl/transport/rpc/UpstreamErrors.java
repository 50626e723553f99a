package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.JsonSlice;
import org.jspecify.annotations.Nullable;

/** Creates the errors in which the gateway tells a caller what is wrong with one server. */
public record UpstreamErrors(String server) {
  /** Returns an error whose message is "The server NAME", then {@code what}. */
  public RpcException failure(int code, String what) {
    return failure(code, what, null);
  }

  public RpcException failure(int code, String what, @Nullable JsonSlice data) {
    return new RpcException(code, "The server \"" + server + "\" " + what, data, true);
  }

  public RpcException badGateway(String what) {
    return failure(RpcException.BAD_GATEWAY, what);
  }
}
