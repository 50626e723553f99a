package dev.transom.gateway.access;

import org.jspecify.annotations.Nullable;

/**
 * Who is at the other end of a connection.
 *
 * @param origin the page whose rights it has, or null for the local user, who may use every server
 * @param onlyServer set for the gateway's frame page, which acts for its parent on that one server
 */
public record Caller(String address, @Nullable String origin, @Nullable String onlyServer) {
  /** With no authentication there is one principal. */
  public String principal() {
    return "local";
  }

  public boolean mayUse(String server, Origins allowed) {
    return (onlyServer == null || onlyServer.equals(server))
        && (origin == null || allowed.allows(origin));
  }

  public boolean isFramePage() {
    return onlyServer != null;
  }
}
