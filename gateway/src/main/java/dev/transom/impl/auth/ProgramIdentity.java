package dev.transom.impl.auth;

import io.vertx.ext.web.RoutingContext;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** Keeps with a request who the embedding program says has sent it. That stands for a token. */
public final class ProgramIdentity {
  private static final String KEY = "transom.identity";

  private ProgramIdentity() {}

  /** Takes null if the program does not know the sender. */
  public static void set(RoutingContext routed, @Nullable Principal principal) {
    if (principal != null) {
      routed.put(KEY, new Authentication(principal, Instant.MAX, config -> principal));
    }
  }

  /** Returns {@link Authentication#NONE} unless the program knows the sender. */
  public static Authentication of(RoutingContext routed) {
    return routed.get(KEY, Authentication.NONE);
  }

  public static boolean isKnown(RoutingContext routed) {
    return routed.get(KEY) != null;
  }

  /** Returns the sender, authenticated if the program knows it. */
  public static Caller apply(RoutingContext routed, Caller sender) {
    Authentication known = routed.get(KEY);
    return known == null ? sender : sender.with(known);
  }
}
