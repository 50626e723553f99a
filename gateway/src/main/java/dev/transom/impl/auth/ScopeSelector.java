package dev.transom.impl.auth;

import java.util.Comparator;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the scopes that the holder of a token should ask for to get a right that it lacks. It looks
 * only at the rules whose other claims the token has, and never at which servers or tools exist.
 */
record ScopeSelector(JwtIssuer issuer, Claims claims) {
  /** What RFC 6749 allows in a scope, which is also safe between a header's quotes. */
  private static final Pattern SCOPE = Pattern.compile("[!#-\\[\\]-~]+");

  /**
   * Returns the scopes with spaces between them, or null if none would give {@code enough}. They
   * include those that give the token its present rights, as a client asks for just these.
   */
  @Nullable String select(Predicate<Permissions> enough) {
    return issuer.rules().stream()
        .filter(rule -> isWithinReach(rule) && enough.test(rule.permissions()))
        .min(
            Comparator.<JwtIssuer.Rule, Boolean>comparing(rule -> !isMet(rule))
                .thenComparing(rule -> rule.permissions().admin()))
        .map(this::scopesWith)
        .orElse(null);
  }

  private boolean isMet(JwtIssuer.Rule rule) {
    return claims.hasAll(rule.claims());
  }

  private boolean isWithinReach(JwtIssuer.Rule rule) {
    return rule.claims().entrySet().stream()
        .allMatch(
            claim ->
                Claims.isScope(claim.getKey())
                    ? SCOPE.matcher(claim.getValue()).matches()
                    : claims.has(claim.getKey(), claim.getValue()));
  }

  private String scopesWith(JwtIssuer.Rule needed) {
    Stream<String> ofRules =
        issuer.rules().stream()
            .filter(rule -> rule.equals(needed) || (isMet(rule) && isWithinReach(rule)))
            .flatMap(rule -> rule.claims().entrySet().stream())
            .filter(claim -> Claims.isScope(claim.getKey()))
            .map(Map.Entry::getValue)
            .map(this::asRequested);
    return Stream.concat(issuer.scopes().stream(), ofRules)
        .distinct()
        .collect(Collectors.joining(" "));
  }

  /** Entra puts {@code read} in a token, but must be asked for {@code {resource}/read}. */
  private String asRequested(String scope) {
    String prefix = issuer.resource() + "/";
    boolean isPrefixed =
        issuer.resource() != null
            && issuer.scopes().stream().anyMatch(one -> one.startsWith(prefix));
    return isPrefixed && !scope.startsWith(prefix) ? prefix + scope : scope;
  }
}
