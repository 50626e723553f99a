package dev.transom.impl.auth;

import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Who is at the other end of a connection.
 *
 * @param origin the page whose rights it has, or null for the gateway's own pages and for clients
 *     that are no page
 * @param onlyServer set for the gateway's frame page, which acts for its parent on that one server
 */
public record Caller(
    String address,
    @Nullable String origin,
    @Nullable String onlyServer,
    Authentication authentication) {
  public static final Caller LOCAL_USER = new Caller("", null, null, Authentication.LOCAL);

  /** Whose limits a caller's use counts against. */
  public record QuotaKey(
      String name, @Nullable String origin, boolean isAddress, boolean isUnauthenticated) {}

  /** Returns a caller whose token has not been looked at. */
  public static Caller unauthenticated(String address, @Nullable String origin) {
    return new Caller(address, origin, null, Authentication.NONE);
  }

  public Caller with(Authentication checked) {
    return new Caller(address, origin, onlyServer, checked);
  }

  /** Returns the caller with the rights that a policy gives, or null if that gives none. */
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

  /** Tells whether what one began may be used by the other. */
  public boolean isSameAs(Caller other) {
    return principal().equals(other.principal()) && Objects.equals(origin, other.origin);
  }

  /** Tells whether its page may use a server, whatever its token says. */
  public boolean mayReach(String server, Supplier<OriginAllowlist> allowed) {
    return (onlyServer == null || onlyServer.equals(server))
        && (origin == null || allowed.get().allows(origin));
  }

  public boolean isFramePage() {
    return onlyServer != null;
  }

  /** Tells whether it is the gateway's own page or no page, and acts for no other. */
  public boolean isFirstParty() {
    return origin == null && !isFramePage();
  }

  /** Tells whether it may see stderr, the metrics, and what other principals do. */
  public boolean isAdmin() {
    return permissions().admin() && isFirstParty();
  }

  QuotaKey quotaKey() {
    if (isUnauthenticated()) {
      return new QuotaKey(address, null, true, true);
    }
    return authentication.principal().equals(Principal.LOCAL)
        ? new QuotaKey(address, origin, true, false)
        : new QuotaKey(principal(), null, false, false);
  }
}
