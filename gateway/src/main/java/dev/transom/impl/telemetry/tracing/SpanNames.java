package dev.transom.impl.telemetry.tracing;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The span names that include a tool or a prompt. Clients choose those, and backends index spans by
 * name, so there is room for only so many. For any thread.
 */
final class SpanNames {
  static final int MAX_NAMES = 2000;
  private static final int MAX_LENGTH = 160;

  private final Set<String> names = ConcurrentHashMap.newKeySet();

  boolean has(String name) {
    return names.contains(name);
  }

  /** Adds a name if there is room, and tells whether it may be used. */
  synchronized boolean admit(String name) {
    if (names.size() < MAX_NAMES && name.length() <= MAX_LENGTH) {
      names.add(name);
    }
    return has(name);
  }
}
