package dev.transom.impl.upstream;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot of a server's health.
 *
 * @param revision the newest protocol revision that it has used
 * @param fault set in the state {@code FAILED}
 */
public record ServerStatus(
    State state, int sessions, @Nullable String revision, @Nullable Fault fault) {
  /** The state of a server. It stays {@code FAILED} until it next answers. */
  public enum State {
    IDLE,
    STARTING,
    RUNNING,
    FAILED,
    NEEDS_SETUP
  }

  /**
   * Why a server has failed, with secrets redacted.
   *
   * @param cause in the gateway's words, for anyone who may use the server
   * @param fullCause with the server's own words, which may be about another principal
   */
  public record Fault(String cause, String fullCause, List<String> stderr) {}
}
