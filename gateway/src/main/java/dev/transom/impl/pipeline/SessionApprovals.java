package dev.transom.impl.pipeline;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.McpSession;
import dev.transom.impl.bridge.session.RenewingSession;
import dev.transom.impl.telemetry.CallSource;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What one client's session has for approvals. It belongs to the session's event loop. */
final class SessionApprovals {
  private static final int MAX_ALLOWED = 128;

  private final Elicitations elicitations;
  private final Supplier<CallSource> source;
  private final McpSession session;

  /** The calls that are allowed for the session, each with who said so. The oldest is dropped. */
  private final Map<Object, String> allowed = new LinkedHashMap<>(0);

  private int waits;

  SessionApprovals(Elicitations elicitations, Supplier<CallSource> source, McpSession session) {
    this.elicitations = elicitations;
    this.source = source;
    this.session = session;
  }

  Elicitations elicitations() {
    return elicitations;
  }

  /** Returns the client with its latest token. */
  Caller caller() {
    return source.get().caller();
  }

  void allow(Object call, String by) {
    allowed.put(call, by);
    if (allowed.size() > MAX_ALLOWED) {
      allowed.remove(allowed.keySet().iterator().next());
    }
  }

  /** Returns who has allowed a call for the session, or null. */
  @Nullable String allowedBy(Object call) {
    return allowed.get(call);
  }

  /** Keeps the session from ending as idle. The catalog does that itself for its open calls. */
  void keepOpenUntil(Future<?> waitEnded) {
    countWaits(1);
    waitEnded.onComplete(done -> countWaits(-1));
  }

  private void countWaits(int change) {
    waits += change;
    if (session instanceof RenewingSession renewing && renewing.isOpen()) {
      renewing.open().setInUse(waits > 0);
    }
  }
}
