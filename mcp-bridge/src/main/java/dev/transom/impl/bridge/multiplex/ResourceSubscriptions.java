package dev.transom.impl.bridge.multiplex;

import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Tracks which clients of a shared server subscribe to what. The server sees the union. */
final class ResourceSubscriptions<C> {

  private final Map<C, Set<String>> uris = new LinkedHashMap<>();

  /** Returns false if the client may not hold this one too. */
  boolean add(C client, String uri) {
    Set<String> subscribed = uris.computeIfAbsent(client, key -> new HashSet<>());
    boolean fits = SubscriptionFilter.hasRoom(subscribed.size(), uri);
    if (fits) {
      subscribed.add(uri);
    }
    return fits;
  }

  /** Returns whether the server can now stop reporting on the resource. */
  boolean remove(C client, String uri) {
    uris.getOrDefault(client, new HashSet<>()).remove(uri);
    return hasNoSubscriber(uri);
  }

  /** Removes a client, and returns the resources that only it subscribed to. */
  List<String> leave(C client) {
    Set<String> subscribed = uris.remove(client);
    return subscribed == null
        ? List.of()
        : subscribed.stream().filter(this::hasNoSubscriber).toList();
  }

  List<C> subscribers(String updated) {
    return uris.entrySet().stream()
        .filter(
            entry ->
                entry.getValue().stream().anyMatch(uri -> SubscriptionFilter.covers(uri, updated)))
        .map(Map.Entry::getKey)
        .toList();
  }

  private boolean hasNoSubscriber(String uri) {
    return uris.values().stream().noneMatch(subscribed -> subscribed.contains(uri));
  }
}
