package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** Looks on at the {@link CallRecorder}. It is called on every event loop, and must not wait. */
public interface CallListener {
  /** Is told once how a call has ended. */
  interface Ending {
    void ended(CallOutcome outcome, @Nullable RpcMessage response, long nanos);
  }

  /** Returns whose limit it counts against. */
  String principal();

  /** Tells whether it is to hear of what this caller does. */
  boolean sees(Caller caller);

  Ending began(CallSummary act, CallSource via, RpcMessage request);

  void refused(CallSummary act, CallSource via, @Nullable RpcMessage message, RpcException reason);
}
