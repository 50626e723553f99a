package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.bridge.session.ToolFilter;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns a client's rules for one server's tools, of which the last that matches wins, into a {@link
 * ToolFilter}. Where a filter cannot say the same, it allows less or asks more, and there is a
 * warning.
 */
final class ToolRules {
  private static final String ALL = "*";

  /** The only tools that are allowed, or null for all. */
  private @Nullable List<String> allowed;

  private final List<String> denied = new ArrayList<>();
  private final List<String> asked = new ArrayList<>();

  /** The only tools that need no approval, or null if only those in {@link #asked} need one. */
  private @Nullable List<String> unasked;

  /** Takes tools that may be called with no approval. */
  void allow(String pattern, ConfigNode rule) {
    permit(pattern, rule);
    stopAsking(pattern, rule);
  }

  /** Takes tools that may be called, and says nothing of approval. */
  void permit(String pattern, ConfigNode rule) {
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

  /** Takes tools whose calls a person must approve. It permits none that is denied. */
  void ask(String pattern) {
    if (pattern.equals(ALL)) {
      unasked = new ArrayList<>();
      asked.clear();
    } else {
      asked.add(pattern);
    }
  }

  void stopAsking(String pattern, ConfigNode rule) {
    asked.removeIf(earlier -> ToolFilter.matchesAny(List.of(pattern), earlier));
    if (pattern.equals(ALL)) {
      unasked = null;
    } else if (ToolFilter.matchesAny(asked, pattern)) {
      rule.warn("Transom makes no exception to an earlier pattern that asks, so this still asks.");
    } else if (unasked != null) {
      unasked.add(pattern);
    }
  }

  ToolFilter toFilter() {
    return new ToolFilter(
        allowed == null ? List.of() : List.of(List.copyOf(allowed)),
        List.copyOf(denied),
        List.copyOf(asked),
        unasked == null ? List.of() : List.of(List.copyOf(unasked)),
        ApprovalPolicy.DEFAULT);
  }
}
