package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns a client's rules for one server's tools, of which the last that matches wins, into a {@link
 * ToolFilter}. Where a filter cannot say the same, it allows less, and there is a warning.
 */
final class ToolRules {
  private static final String ALL = "*";

  /** The only tools that are allowed, or null for all. */
  private @Nullable List<String> allowed;

  private final List<String> denied = new ArrayList<>();

  void allow(String pattern, ConfigNode rule) {
    denied.removeIf(earlier -> ToolFilter.matchesAny(List.of(pattern), earlier));
    if (pattern.equals(ALL)) {
      allowed = null;
    } else if (ToolFilter.matchesAny(denied, pattern)) {
      rule.warn(
          "Transom makes no exception to an earlier pattern that denies, so this stays denied.");
    } else if (allowed != null) {
      allowed.add(pattern);
    }
  }

  void deny(String pattern) {
    if (pattern.equals(ALL)) {
      allowed = new ArrayList<>();
      denied.clear();
    } else {
      denied.add(pattern);
    }
  }

  /** Takes tools that may be called only once a person has approved the call. */
  void ask(String pattern, ConfigNode rule) {
    rule.warn("Transom cannot ask before a call, so it withholds the tools that this is for.");
    deny(pattern);
  }

  ToolFilter toFilter() {
    return new ToolFilter(
        allowed == null ? List.of() : List.of(List.copyOf(allowed)), List.copyOf(denied));
  }
}
