package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** Writes to the audit log who has decided on a call, and how. For any thread. */
public record ApprovalAudit(AuditLog log) {
  /**
   * Records how the wait for an approval has ended.
   *
   * @param by the principal that decided, or null if nobody did
   * @param via where that one was asked, or null
   */
  public void record(
      Caller caller,
      String server,
      RpcMessage request,
      String decision,
      @Nullable String by,
      @Nullable String via) {
    if (log.isEnabled()) {
      log.add(
          CallSummary.of(caller, server, request)
              .addTo(AuditLog.line("approval"))
              .put("decision", decision)
              .put("by", CallSummary.truncate(by))
              .put("via", via)
              .build());
    }
  }
}
