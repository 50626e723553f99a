package dev.transom.impl.bridge.publication;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The publishers of one name of one principal, oldest first. The registry's lock guards it.
 *
 * <p>Two nodes may have given the name to two origins. Only the first origin's publishers count.
 */
final class Publication {
  private static final Comparator<Publisher> BY_AGE =
      Comparator.comparingLong(Publisher::since).thenComparing(one -> one.offer().origin());

  private static final Comparator<Publisher> BY_FOCUS =
      Comparator.comparing(Publisher::hasFocus)
          .thenComparingLong(Publisher::focusedAt)
          .thenComparing(BY_AGE);

  private final List<Publisher> all = new ArrayList<>(1);

  /** Returns the tab that has the focus, or else had it last, or else is the newest. */
  static @Nullable Publisher focused(List<Publisher> publishers) {
    return publishers.stream().filter(Publisher::isTab).max(BY_FOCUS).orElse(null);
  }

  void add(Publisher publisher) {
    all.add(publisher);
    all.sort(BY_AGE);
  }

  void remove(Publisher publisher) {
    all.remove(publisher);
  }

  boolean isEmpty() {
    return all.isEmpty();
  }

  /** Returns the publishers that count. */
  List<Publisher> publishers() {
    return all.stream().filter(one -> one.offer().origin().equals(origin())).toList();
  }

  @Nullable Publisher newest() {
    for (int i = all.size() - 1; i >= 0; i--) {
      if (all.get(i).offer().origin().equals(origin())) {
        return all.get(i);
      }
    }
    return null;
  }

  private String origin() {
    return all.get(0).offer().origin();
  }

  /** Tells whether another origin has the name. A tab that has left does not keep it. */
  boolean isTakenFrom(String origin) {
    return all.stream()
        .filter(Publisher::isConnected)
        .findFirst()
        .filter(first -> !first.offer().origin().equals(origin))
        .isPresent();
  }

  /** Returns the tabs of other origins that have left. */
  List<Publisher> awaitedOutside(String origin) {
    return all.stream()
        .filter(one -> !one.isConnected() && !one.offer().origin().equals(origin))
        .toList();
  }

  @Nullable Publisher withTab(String origin, @Nullable String id) {
    return all.stream()
        .filter(one -> one.isTab() && Objects.equals(one.tabId(), id))
        .filter(one -> one.offer().origin().equals(origin))
        .findFirst()
        .orElse(null);
  }

  /** Returns the time, but later than any here, because another node's clock may be ahead. */
  long nextTime() {
    long latest =
        all.stream().mapToLong(one -> Math.max(one.since(), one.focusedAt())).max().orElse(0);
    return Math.max(System.currentTimeMillis(), latest + 1);
  }
}
