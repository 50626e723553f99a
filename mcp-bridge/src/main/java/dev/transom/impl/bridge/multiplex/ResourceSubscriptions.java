package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Which clients of a shared server follow which resources. The server sees their union. */
final class ResourceSubscriptions<C> {

  private final Map<C, Set<String>> uris = new LinkedHashMap<>();

  /** Returns false if the client may not hold this one too. */
  boolean add(C client, String uri) {
    Set<String> own = uris.computeIfAbsent(client, key -> new HashSet<>());
    boolean fits = SubscriptionFilter.hasRoom(own.size(), uri);
    if (fits) {
      own.add(uri);
    }
    return fits;
  }

  /** Returns whether the server can now stop reporting on the resource. */
  boolean remove(C client, String uri) {
    uris.getOrDefault(client, new HashSet<>()).remove(uri);
    return isUnwanted(uri);
  }

  /** Returns the resources that only this client followed. */
  List<String> leave(C client) {
    Set<String> own = uris.remove(client);
    return own == null ? List.of() : own.stream().filter(this::isUnwanted).toList();
  }

  List<C> subscribers(String updated) {
    return uris.entrySet().stream()
        .filter(
            entry ->
                entry.getValue().stream().anyMatch(uri -> SubscriptionFilter.covers(uri, updated)))
        .map(Map.Entry::getKey)
        .toList();
  }

  private boolean isUnwanted(String uri) {
    return uris.values().stream().noneMatch(own -> own.contains(uri));
  }
}
