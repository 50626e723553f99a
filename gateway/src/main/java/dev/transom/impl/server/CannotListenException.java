package dev.transom.impl.server;

import dev.transom.impl.config.ConfigException;
import java.net.BindException;

/**
 * Says that the system has refused the port. Unlike other errors of a start, this one may pass by
 * itself.
 */
public final class CannotListenException extends ConfigException {
  CannotListenException(String host, int port, Throwable cause) {
    super("Cannot listen on port %d of %s: %s".formatted(port, host, explain(cause)));
  }

  /** Returns the error for a port on which another program is found. */
  public static CannotListenException inUse(String host, int port) {
    return new CannotListenException(host, port, new BindException("Address already in use"));
  }

  /** Explains the cause, which only the message tells. One in another language is passed on. */
  private static String explain(Throwable cause) {
    String said = String.valueOf(cause.getMessage());
    if (said.contains("in use")) {
      return "another program has it, perhaps another Transom. Stop that, or choose another port"
          + " with --port.";
    } else if (said.contains("Permission denied")) {
      return "this user may not use it. Choose one from 1024 up with --port.";
    } else if (said.contains("assign requested address")) {
      return "this machine has no such address. Name one of its own with --host.";
    }
    return said + ". Choose another with --port.";
  }
}
