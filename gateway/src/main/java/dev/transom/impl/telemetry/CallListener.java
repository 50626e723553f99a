package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/**
 * Is told of calls by the {@link CallRecorder}. It is called on every event loop, and must not
 * wait.
 */
public interface CallListener {
  /** Is told once how a call has ended. */
  interface EndHandler {
    void onEnd(CallOutcome outcome, @Nullable RpcMessage response, long nanos);
  }

  /** Returns the principal whose limit of listeners it counts against. */
  String principal();

  /** Tells whether it may be told of what this caller does. */
  boolean sees(Caller caller);

  EndHandler onStart(CallSummary summary, CallSource source, RpcMessage request);

  void onRefusal(
      CallSummary summary, CallSource source, @Nullable RpcMessage message, RpcException reason);
}
