package dev.transom.impl.bridge.publication;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The tabs that sessionless clients use. Such a client is known only by its principal and origin.
 * Each principal keeps the choices that it has used last. For any thread.
 */
public final class SessionlessChoices {
  private static final int MAX_PRINCIPALS = 1024;
  private static final int MAX_CHOICES_PER_PRINCIPAL = 64;

  private final Map<String, Map<Key, TabChoice>> byPrincipal = leastRecentFirst();
  private final BiConsumer<Key, TabChoice.Version> onChange;

  /** A server's name, and the clients that share one choice among its tabs. */
  public record Key(String name, String principal, @Nullable String origin) {}

  /** Calls {@code onChange} when a client of this node has taken another tab. */
  SessionlessChoices(BiConsumer<Key, TabChoice.Version> onChange) {
    this.onChange = onChange;
  }

  public synchronized TabChoice get(Key key) {
    Map<Key, TabChoice> choices =
        byPrincipal.computeIfAbsent(key.principal, absent -> leastRecentFirst());
    TabChoice choice =
        choices.computeIfAbsent(
            key, absent -> new TabChoice(false, version -> onChange.accept(key, version)));
    trim(choices, MAX_CHOICES_PER_PRINCIPAL);
    trim(byPrincipal, MAX_PRINCIPALS);
    return choice;
  }

  /** Tells whether these clients have a tab. */
  public synchronized boolean has(Key key) {
    TabChoice choice = byPrincipal.getOrDefault(key.principal, Map.of()).get(key);
    return choice != null && choice.tabId() != null;
  }

  public synchronized Map<Key, TabChoice.Version> all() {
    Map<Key, TabChoice.Version> versions = new HashMap<>();
    for (Map<Key, TabChoice> choices : byPrincipal.values()) {
      choices.forEach((key, choice) -> versions.put(key, choice.version()));
    }
    return versions;
  }

  private static <K, V> Map<K, V> leastRecentFirst() {
    return new LinkedHashMap<>(2, 0.75f, true);
  }

  private static void trim(Map<?, ?> map, int maxSize) {
    if (map.size() > maxSize) {
      map.remove(map.keySet().iterator().next());
    }
  }
}
