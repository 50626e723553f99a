package dev.transom.impl.auth;

/**
 * Who a token stands for.
 *
 * @param id a static token's name, or {@code sub:} and a JWT's subject. Stored grants hold it
 */
public record Principal(String id, Permissions permissions) {
  /** With no authentication, everyone. */
  public static final Principal LOCAL = new Principal("local", Permissions.ALL);

  /** Whoever has yet to show a token. */
  static final Principal UNAUTHENTICATED = new Principal("", Permissions.NONE);
}
