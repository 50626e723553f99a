package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Indexes one of a server's lists: its URIs, or the names that its views may call tools by. */
record UriIndex(Set<String> listed, List<List<String>> templates, Set<String> schemes) {
  static final UriIndex NONE = new UriIndex(Set.of(), List.of(), Set.of());

  private static final int MAX_TEMPLATES = 256;

  static UriIndex of(ListType type, List<JsonSlice> items) {
    if (type == ListType.PROMPTS
        || (type == ListType.TOOLS && items.stream().noneMatch(AppViewRouter::hasView))) {
      return NONE;
    }
    List<String> uris =
        items.stream().map(item -> requireNonNull(item.stringMember(type.idKey))).toList();
    // An expression stands for any text, so a template that begins with one is left out.
    Stream<String> templates =
        uris.stream()
            .filter(uri -> type == ListType.TEMPLATES && !uri.startsWith("{"))
            .limit(MAX_TEMPLATES);
    return new UriIndex(
        new HashSet<>(uris),
        templates.map(template -> List.of(template.split("\\{[^{}]*}", -1))).toList(),
        uris.stream().map(UriIndex::scheme).collect(Collectors.toSet()));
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
