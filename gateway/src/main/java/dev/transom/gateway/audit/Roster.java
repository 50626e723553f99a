package dev.transom.gateway.audit;

import dev.transom.gateway.access.Caller;
import org.jspecify.annotations.Nullable;

/** What the {@link Traffic} must know of the servers. Neither question is cheap. */
public interface Roster {
  boolean isConfigured(String server);

  /** Returns the server that a tool of a caller's catalog belongs to, or null if there is none. */
  @Nullable String ownerOf(Caller caller, @Nullable String tool);
}
