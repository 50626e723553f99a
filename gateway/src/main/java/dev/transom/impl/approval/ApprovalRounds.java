package dev.transom.impl.approval;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The next rounds that sessionless calls are expected to make: to bring a person's answer, or to go
 * on with a call that has been approved. Each is taken once. For any thread.
 */
public final class ApprovalRounds {
  static final int MAX_PER_CALLER = 256;

  /** The time at which each expires, oldest first. */
  private final Map<Round, Long> expected = new LinkedHashMap<>();

  /**
   * One round.
   *
   * @param caller whose limit it counts against
   * @param request a small value that is equal only for the request that is expected
   */
  public record Round(Object caller, Object request) {}

  /** Expects a round. A caller that has too many loses its oldest. Times are in nanoseconds. */
  public synchronized void expect(Round round, long now, long expiry) {
    expected.values().removeIf(time -> time - now <= 0);
    List<Round> own =
        expected.keySet().stream().filter(one -> one.caller.equals(round.caller)).toList();
    if (own.size() >= MAX_PER_CALLER) {
      expected.remove(own.get(0));
    }
    expected.put(round, expiry);
  }

  /** Tells whether a round was expected. It then is so no more. */
  public synchronized boolean take(Round round, long now) {
    Long expiry = expected.remove(round);
    return expiry != null && expiry - now > 0;
  }
}
