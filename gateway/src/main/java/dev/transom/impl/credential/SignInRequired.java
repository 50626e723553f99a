package dev.transom.impl.credential;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import org.jspecify.annotations.Nullable;

/** The error that says that a person must sign in to a server, or grant it more scopes. */
public final class SignInRequired {
  private static final JsonSlice DATA = JsonSlice.object().put("signIn", true).build();

  private SignInRequired() {}

  /** Returns the error. {@code why} is a whole sentence, or empty. */
  public static RpcException of(String server, String why) {
    return new UpstreamErrors(server)
        .failure(RpcException.UNAUTHORIZED, ("needs you to sign in. " + why).strip(), DATA);
  }

  /** Tells whether a failure is this error. One that a server has sent never is. */
  public static boolean is(@Nullable Throwable failure) {
    return failure instanceof RpcException error
        && error.blamesUpstream()
        && error.code() == RpcException.UNAUTHORIZED
        && ShallowObject.of(error.data()).isTrue("signIn");
  }
}
