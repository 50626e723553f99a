package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import org.jspecify.annotations.Nullable;

/** Writes to the audit log who has changed a credential. For any thread. */
public record CredentialAudit(AuditLog log) {
  /**
   * Records a change.
   *
   * @param server null for all of a principal's credentials
   * @param subject the origin that is allowed or withdrawn, or the principal that is revoked
   */
  public void record(
      Caller caller, String action, @Nullable String server, @Nullable String subject) {
    if (log.isEnabled()) {
      log.add(
          CallSummary.of(caller, server, null)
              .addTo(AuditLog.line("credential"))
              .put("action", action)
              .put("subject", CallSummary.truncate(subject))
              .build());
    }
  }
}
