package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** Looks on at the {@link CallRecorder}. It is called on every event loop, and must not wait. */
public interface CallListener {
  /** Is told once how a call has ended. */
  interface EndHandler {
    void onEnd(CallOutcome outcome, @Nullable RpcMessage response, long nanos);
  }

  /** Returns whose limit it counts against. */
  String principal();

  /** Tells whether it is to hear of what this caller does. */
  boolean sees(Caller caller);

  EndHandler onStart(CallSummary act, CallSource via, RpcMessage request);

  void onRefusal(
      CallSummary act, CallSource via, @Nullable RpcMessage message, RpcException reason);
}
