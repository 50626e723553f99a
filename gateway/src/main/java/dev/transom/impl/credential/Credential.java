package dev.transom.impl.credential;

import dev.transom.impl.auth.Caller;
import java.time.Instant;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What one principal has given for one server.
 *
 * @param inputs the typed values, by the input's id
 * @param origins the origins whose pages the person has allowed to use it
 * @param wantedScopes the scopes that the server has asked for, to request at the next sign-in
 * @param refused whether the server has refused it, or its issuer has ended the sign-in
 * @param savedAt when the person last typed or signed in. The store sets it
 */
public record Credential(
    Map<String, String> inputs,
    @Nullable OAuthTokens tokens,
    Set<String> origins,
    Set<String> wantedScopes,
    boolean refused,
    Instant savedAt) {
  /** The time of what the store has yet to save as a sign-in. */
  static final Instant NOT_SAVED = Instant.EPOCH;

  public static final Credential EMPTY =
      new Credential(Map.of(), null, Set.of(), Set.of(), false, NOT_SAVED);

  public Credential {
    inputs = Map.copyOf(inputs);
    origins = Set.copyOf(origins);
    wantedScopes = Set.copyOf(wantedScopes);
  }

  /** Returns a copy with inputs that have just been typed. The same ones again are new too. */
  public Credential withInputs(Map<String, String> typed) {
    return new Credential(typed, tokens, origins, wantedScopes, false, NOT_SAVED);
  }

  /** Returns a copy with no tokens, or with these, which the server has not refused yet. */
  public Credential withTokens(@Nullable OAuthTokens issued) {
    return new Credential(
        inputs, issued, origins, wantedScopes, refused && issued == null, savedAt);
  }

  public Credential withOrigins(Set<String> allowed) {
    return new Credential(inputs, tokens, allowed, wantedScopes, refused, savedAt);
  }

  public Credential withOrigin(String origin) {
    Set<String> allowed = new HashSet<>(origins);
    allowed.add(origin);
    return withOrigins(allowed);
  }

  public Credential withoutOrigin(String origin) {
    Set<String> allowed = new HashSet<>(origins);
    allowed.remove(origin);
    return withOrigins(allowed);
  }

  public Credential withWantedScopes(Set<String> scopes) {
    return new Credential(inputs, tokens, origins, scopes, refused, savedAt);
  }

  public Credential withRefused(boolean isRefused) {
    return new Credential(inputs, tokens, origins, wantedScopes, isRefused, savedAt);
  }

  Credential withSavedAt(Instant time) {
    return new Credential(inputs, tokens, origins, wantedScopes, refused, time);
  }

  /**
   * Tells whether a caller of its principal may use it. Any sandboxed page has the origin {@code
   * null}, so that one is never allowed.
   */
  public boolean allows(Caller caller) {
    String origin = caller.origin();
    return origin == null || (!origin.equals("null") && origins.contains(origin));
  }

  /** Tells whether it has inputs or tokens. */
  public boolean hasSecret() {
    return !inputs.isEmpty() || tokens != null;
  }

  /** Tells whether it has nothing, or only the fact that it was refused. */
  boolean isEmpty() {
    return !hasSecret() && origins.isEmpty() && wantedScopes.isEmpty();
  }

  @Override
  public String toString() {
    return "Credential[inputs=%s, tokens=%s, origins=%s, wantedScopes=%s, refused=%s, savedAt=%s]"
        .formatted(inputs.keySet(), tokens, origins, wantedScopes, refused, savedAt);
  }
}
