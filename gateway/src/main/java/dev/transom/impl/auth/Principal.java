package dev.transom.impl.auth;

/**
 * The identity that a token stands for, and its permissions.
 *
 * @param id a static token's name, or {@code sub:} and a JWT's subject. Stored grants hold it
 */
public record Principal(String id, Permissions permissions) {
  /** The principal of every caller when authentication is off. */
  public static final Principal LOCAL = new Principal("local", Permissions.ALL);

  /** The principal of a caller that has not shown a token yet. */
  static final Principal UNAUTHENTICATED = new Principal("", Permissions.NONE);
}
