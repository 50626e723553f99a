package dev.transom.impl.setup;

import java.util.Arrays;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * How a page's setup has fared with its server. The frame page keeps this beside the grant, and
 * presents it with each handshake. It only decides whether the form is shown, and gives no access.
 */
public enum GrantStatus {
  /** No tool call has succeeded yet. */
  UNTRIED,
  /** A tool call has succeeded, or the person has chosen to go on as it is. */
  CONFIRMED,
  /** The server has failed in a way that a mistyped value may have caused. */
  FAILED,
  /** The server has answered 401. */
  REFUSED,
  /** The frame page is to delete the grant. */
  ENDED;

  /** Reads a label. Any other text is {@link #UNTRIED}. */
  public static GrantStatus of(@Nullable String label) {
    return Arrays.stream(values())
        .filter(status -> status.label().equals(label))
        .findAny()
        .orElse(UNTRIED);
  }

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
