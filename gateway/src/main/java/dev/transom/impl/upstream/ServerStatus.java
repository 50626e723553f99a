package dev.transom.impl.upstream;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a server is doing at one moment.
 *
 * @param revision the newest that it has been heard to speak
 * @param fault set in the state {@code FAILED}
 */
public record ServerStatus(
    State state, int sessions, @Nullable String revision, @Nullable Fault fault) {
  /** A server has failed until it next answers. */
  public enum State {
    IDLE,
    STARTING,
    RUNNING,
    FAILED,
    NEEDS_SETUP
  }

  /**
   * Why a server has failed, with no secret.
   *
   * @param cause in the gateway's words, for anyone who may use the server
   * @param fullCause with the server's own words, which may be about another principal
   */
  public record Fault(String cause, String fullCause, List<String> stderr) {}
}
