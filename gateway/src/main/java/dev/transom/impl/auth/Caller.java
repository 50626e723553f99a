package dev.transom.impl.auth;

import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The client of a connection: its address, its origin and its token.
 *
 * @param origin the origin that it acts for, or null for the gateway's own pages and for clients
 *     that are no page
 * @param onlyServer set for the gateway's frame page, which acts for its parent on that one server
 */
public record Caller(
    String address,
    @Nullable String origin,
    @Nullable String onlyServer,
    Authentication authentication) {
  public static final Caller LOCAL_USER = new Caller("", null, null, Authentication.LOCAL);

  /** Identifies whose limits a caller's use counts against. */
  public record QuotaKey(
      String name, @Nullable String origin, boolean isAddress, boolean isUnauthenticated) {
    @Override
    public String toString() {
      return origin == null ? name : origin + " at " + name;
    }
  }

  /** Returns a caller whose token has not been verified. */
  public static Caller unauthenticated(String address, @Nullable String origin) {
    return new Caller(address, origin, null, Authentication.NONE);
  }

  public Caller with(Authentication checked) {
    return new Caller(address, origin, onlyServer, checked);
  }

  /** Returns a copy with the permissions that a config gives, or null if the config refuses it. */
  public @Nullable Caller reevaluate(AuthConfig config) {
    Authentication current = authentication.reevaluate(config);
    return current == null ? null : with(current);
  }

  public String principal() {
    return authentication.principal().id();
  }

  public Permissions permissions() {
    return authentication.principal().permissions();
  }

  public boolean isUnauthenticated() {
    return authentication.principal().equals(Principal.UNAUTHENTICATED);
  }

  /** Tells whether both have the same principal and origin, and so may share a session. */
  public boolean isSameAs(Caller other) {
    return principal().equals(other.principal()) && Objects.equals(origin, other.origin);
  }

  /** Tells whether its origin may use a server. The token's permissions are checked separately. */
  public boolean mayReach(String server, Supplier<OriginAllowlist> allowed) {
    return (onlyServer == null || onlyServer.equals(server))
        && (origin == null || allowed.get().allows(origin));
  }

  /** Tells whether it needed no token, and is no page of another origin. */
  public boolean isLocalUser() {
    return origin == null && authentication.equals(Authentication.LOCAL);
  }

  public boolean isFramePage() {
    return onlyServer != null;
  }

  /** Tells whether it is the gateway's own page or not a page, and acts for no parent page. */
  public boolean isFirstParty() {
    return origin == null && !isFramePage();
  }

  /** Tells whether it may see stderr, the metrics, and what other principals do. */
  public boolean isAdmin() {
    return permissions().admin() && isFirstParty();
  }

  public QuotaKey quotaKey() {
    if (isUnauthenticated()) {
      return new QuotaKey(address, null, true, true);
    }
    return authentication.principal().equals(Principal.LOCAL)
        ? new QuotaKey(address, origin, true, false)
        : new QuotaKey(principal(), null, false, false);
  }
}
