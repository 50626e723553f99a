package dev.transom.bridge.session;

import dev.transom.transports.rpc.Failure;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A session as the owner of its process sees it, from any thread. */
public interface Tenant {
  /** Returns how long it has had neither a call nor a listener, or null if it has one now. */
  @Nullable Duration idleFor();

  void evict(Failure reason);
}
