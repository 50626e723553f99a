package dev.transom.impl.oauth;

import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Sets of OAuth scopes. They keep their order, and are bounded, since servers name them. */
final class Scopes {
  static final String OFFLINE_ACCESS = "offline_access";
  static final int MAX_COUNT = 200;

  /** A scope of RFC 6749, section 3.3. */
  private static final Pattern SCOPE = Pattern.compile("[!#-\\[\\]-~]{1,256}");

  private Scopes() {}

  static Set<String> parse(@Nullable String text) {
    return text == null ? Set.of() : union(List.of(text), List.of());
  }

  static String format(Collection<String> scopes) {
    return String.join(" ", scopes);
  }

  /**
   * Returns the scopes in brackets and after a space, for an error, or nothing if there are none.
   */
  static String quote(Collection<String> scopes) {
    return scopes.isEmpty() ? "" : " (" + IssuerError.quote(format(scopes)) + ")";
  }

  /** Returns the valid scopes of both. At the bound, those of the first are kept. */
  static Set<String> union(Collection<String> first, Collection<String> second) {
    Set<String> scopes =
        Stream.concat(first.stream(), second.stream())
            .flatMap(text -> Stream.of(text.split(" ", -1)))
            .filter(SCOPE.asMatchPredicate())
            .distinct()
            .limit(MAX_COUNT)
            .collect(Collectors.toCollection(LinkedHashSet::new));
    return Collections.unmodifiableSet(scopes);
  }
}
