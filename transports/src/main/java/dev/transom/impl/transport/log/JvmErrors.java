package dev.transom.impl.transport.log;

import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tells an {@link Error} of the JVM from the failures of a connection. Netty and Vert.x catch both,
 * and pass them to the same handlers.
 */
public final class JvmErrors {
  private static final Logger LOG = LoggerFactory.getLogger(JvmErrors.class);

  /** Causes can form a cycle. */
  private static final int MAX_CAUSES = 16;

  private JvmErrors() {}

  /**
   * Logs a failure if an error has caused it. Call it where a failure is dropped: the command
   * learns from the log that memory has run out.
   */
  public static void logIfError(@Nullable Throwable failure) {
    if (rootError(failure) != null) {
      LOG.error("Unexpected failure", failure);
    }
  }

  /** Returns the innermost error among a failure and its causes. It allocates nothing. */
  public static @Nullable Error rootError(@Nullable Throwable failure) {
    Error found = null;
    Throwable cause = failure;
    for (int i = 0; cause != null && i < MAX_CAUSES; i++, cause = cause.getCause()) {
      found = cause instanceof Error error ? error : found;
    }
    return found;
  }
}
