package dev.transom.gateway.access;

/**
 * Who a token stands for.
 *
 * @param id a static token's name, or {@code sub:} and a JWT's subject. Stored grants hold it
 */
public record Principal(String id, Rights rights) {
  /** With no authentication, everyone. */
  public static final Principal LOCAL = new Principal("local", Rights.ALL);

  /** Whoever has yet to show a token. */
  static final Principal STRANGER = new Principal("", Rights.NONE);
}
