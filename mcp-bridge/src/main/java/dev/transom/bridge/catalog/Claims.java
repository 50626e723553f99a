package dev.transom.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.ToolFilter;
import dev.transom.transports.json.JsonText;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * What one of a server's lists lays claim to: the URIs that it names or covers, or the names that
 * its views may call tools by.
 */
record Claims(Set<String> listed, List<List<String>> templates, Set<String> schemes) {
  static final Claims NONE = new Claims(Set.of(), List.of(), Set.of());

  private static final int MOST_TEMPLATES = 256;

  static Claims of(Kind kind, List<JsonText> items) {
    if (kind == Kind.PROMPTS || (kind == Kind.TOOLS && items.stream().noneMatch(Views::hasView))) {
      return NONE;
    }
    List<String> uris =
        items.stream().map(item -> requireNonNull(item.stringMember(kind.identity))).toList();
    // An expression stands for any text, so a template that begins with one claims nothing.
    Stream<String> templates =
        uris.stream()
            .filter(uri -> kind == Kind.TEMPLATES && !uri.startsWith("{"))
            .limit(MOST_TEMPLATES);
    return new Claims(
        new HashSet<>(uris),
        templates.map(template -> List.of(template.split("\\{[^{}]*}", -1))).toList(),
        uris.stream().map(Claims::scheme).collect(Collectors.toSet()));
  }

  boolean covers(String uri) {
    return templates.stream()
        .anyMatch(parts -> ToolFilter.matches(parts.toArray(String[]::new), uri));
  }

  boolean hasSchemeOf(String uri) {
    return uri.contains(":") && schemes.contains(scheme(uri));
  }

  private static String scheme(String uri) {
    return uri.substring(0, uri.indexOf(':') + 1);
  }
}
