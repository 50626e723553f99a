package dev.transom.impl.approval;

import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a person says to a call. */
public enum Decision {
  ONCE,
  /** Also allows the same call, with the same arguments, for the rest of its client's session. */
  SESSION,
  REFUSE;

  /** Returns the decision that has a label, or null. */
  public static @Nullable Decision of(@Nullable String label) {
    return Stream.of(values()).filter(one -> one.label().equals(label)).findFirst().orElse(null);
  }

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
