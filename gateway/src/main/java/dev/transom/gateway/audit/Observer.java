package dev.transom.gateway.audit;

import dev.transom.gateway.access.Caller;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import org.jspecify.annotations.Nullable;

/** Looks on at the {@link Traffic}. It is called on every event loop, and must not wait. */
public interface Observer {
  /** Is told once how a call has ended. */
  interface Ending {
    void ended(Outcome outcome, @Nullable Message response, long nanos);
  }

  /** Returns whose limit it counts against. */
  String principal();

  /** Tells whether it is to hear of what this caller does. */
  boolean sees(Caller caller);

  Ending began(Act act, Via via, Message request);

  void refused(Act act, Via via, @Nullable Message message, Failure reason);
}
