package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import org.jspecify.annotations.Nullable;

/** What the {@link CallRecorder} must know of the servers. Neither question is cheap. */
public interface ServerLookup {
  boolean isConfigured(String server);

  /** Returns the server that a tool of a caller's catalog belongs to, or null if there is none. */
  @Nullable String ownerOf(Caller caller, @Nullable String tool);
}
