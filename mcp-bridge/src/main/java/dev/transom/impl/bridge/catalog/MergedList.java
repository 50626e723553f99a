package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.bridge.session.ToolFilter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One list of several servers, in the directory's order. It finds the servers that have a key
 * without looking at the others.
 */
final class MergedList implements SharedValue.Sized {
  static final MergedList EMPTY = new MergedList(List.of());

  private static final int MAX_TEMPLATES = 256;
  private static final int BYTES_PER_PLACEHOLDER = 48;

  private final List<ServerList> lists;
  private final int hash;

  /** Is built on first use, as most of these are dropped at once for an equal that is shared. */
  private volatile @Nullable Index index;

  /** A template as the texts around its expressions, each of which stands for any text. */
  private record Template(int position, List<String> parts) {}

  MergedList(List<ServerList> lists) {
    this.lists = lists;
    this.hash = lists.hashCode();
  }

  @Override
  public List<ServerList> parts() {
    return lists;
  }

  @Nullable ServerList of(String server) {
    return index().byServer.get(server);
  }

  /** Returns the servers that have this among their {@link ServerList#keys}. */
  Stream<String> serversListing(String key) {
    return index().byKey.getOrDefault(key, List.of()).stream();
  }

  Stream<String> serversWithSchemeOf(String uri) {
    return uri.contains(":")
        ? index().byScheme.getOrDefault(scheme(uri), Set.of()).stream()
        : Stream.empty();
  }

  /** Returns the servers that have a template for a URI. */
  Stream<String> serversCovering(String uri) {
    Index now = index();
    return now.startLengths.stream()
        .filter(length -> length <= uri.length())
        .flatMap(length -> now.byStart.getOrDefault(uri.substring(0, length), List.of()).stream())
        .filter(template -> ToolFilter.matches(template.parts.toArray(String[]::new), uri))
        .map(Template::position)
        .sorted()
        .distinct()
        .map(position -> lists.get(position).server);
  }

  private static String scheme(String uri) {
    return uri.substring(0, uri.indexOf(':') + 1);
  }

  private Index index() {
    Index known = index;
    if (known == null) {
      known = new Index(lists);
      index = known;
    }
    return known;
  }

  /** Includes the index, which sooner or later there may be. */
  @Override
  public long bytes() {
    long bytes = 0;
    for (ServerList list : lists) {
      bytes += ServerList.bytes(list.server);
      for (String key : list.keys) {
        bytes += 2 * ServerList.bytes(key);
        if (list.type == ListType.TEMPLATES) {
          bytes += BYTES_PER_PLACEHOLDER * key.chars().filter(letter -> letter == '{').count();
        }
      }
    }
    return bytes;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof MergedList merged && lists.equals(merged.lists);
  }

  @Override
  public int hashCode() {
    return hash;
  }

  private static final class Index {
    final Map<String, ServerList> byServer = new HashMap<>();
    final Map<String, List<String>> byKey = new HashMap<>();
    final Map<String, Set<String>> byScheme = new HashMap<>();

    /** The templates, by their text before the first expression. */
    final Map<String, List<Template>> byStart = new HashMap<>();

    final Set<Integer> startLengths = new HashSet<>();

    Index(List<ServerList> lists) {
      for (int position = 0; position < lists.size(); position++) {
        ServerList list = lists.get(position);
        byServer.put(list.server, list);
        for (String key : list.keys) {
          byKey.computeIfAbsent(key, absent -> new ArrayList<>(1)).add(list.server);
          byScheme.computeIfAbsent(scheme(key), absent -> new HashSet<>(2)).add(list.server);
        }
        if (list.type == ListType.TEMPLATES) {
          addTemplates(position, list.keys);
        }
      }
    }

    /** Leaves out a template that begins with an expression, as that would cover any URI. */
    private void addTemplates(int position, Set<String> templates) {
      templates.stream()
          .filter(template -> !template.startsWith("{"))
          .limit(MAX_TEMPLATES)
          .map(template -> List.of(template.split("\\{[^{}]*}", -1)))
          .forEach(
              parts -> {
                startLengths.add(parts.get(0).length());
                byStart
                    .computeIfAbsent(parts.get(0), absent -> new ArrayList<>(1))
                    .add(new Template(position, parts));
              });
    }
  }
}
