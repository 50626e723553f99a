package dev.transom.impl.limit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class ProcessLimiterTest {
  private static final Duration BRIEFLY = Duration.ofSeconds(1);

  private final ProcessLimiter limiter = new ProcessLimiter(() -> 8);
  private final List<Session> evicted = new ArrayList<>();

  private final class Session implements Evictable {
    final @Nullable Duration idle;

    Session(@Nullable Duration idle) {
      this.idle = idle;
    }

    @Override
    public @Nullable Duration idleFor() {
      return idle;
    }

    @Override
    public void evict(RpcException reason) {
      evicted.add(this);
    }
  }

  /** Starts sessions that are in use if {@code idle} is null, and returns the last. */
  private Session start(Object principal, int count, @Nullable Duration idle) {
    Session session = new Session(idle);
    assertThat(limiter.acquire(session, principal)).isCompleted();
    return count == 1 ? session : start(principal, count - 1, idle);
  }

  @Test
  void thePrincipalWithTheMostLosesItsLongestIdleSession() {
    start("polite", 1, Duration.ofHours(1));
    start("crowd", 6, BRIEFLY);
    Session longest = start("crowd", 1, BRIEFLY.multipliedBy(2));

    var granted = limiter.acquire(new Session(null), "crowd");

    assertThat(evicted).containsExactly(longest);
    assertThat(granted).isNotDone();
    limiter.release(longest);
    assertThat(granted).isCompleted();
  }

  @Test
  void aBusyCrowdTakesAnotherPrincipalsProcessOnlyIfThatHasLongBeenIdle() {
    start("crowd", 6, null);
    start("polite", 1, BRIEFLY);
    Session forgotten = start("away", 1, Duration.ofMinutes(1));

    assertThat(limiter.acquire(new Session(null), "crowd")).isNotDone();
    assertThat(limiter.acquire(new Session(null), "crowd")).isCompletedExceptionally();
    assertThat(evicted).containsExactly(forgotten);
  }

  @Test
  void aBusyCrowdLosesItsNewestSessionToANewcomer() {
    start("polite", 1, BRIEFLY);
    Session newest = start("crowd", 7, null);

    assertThat(limiter.acquire(new Session(null), "newcomer")).isNotDone();
    assertThat(evicted).containsExactly(newest);
  }

  @Test
  void noBusySessionEndsForANewcomerIfItIsSharedOrItsPrincipalHasOnlyAQuarter() {
    start(Limits.SHARED.get(), 4, null);
    start("one", 2, null);
    start("two", 2, null);

    assertThat(limiter.acquire(new Session(null), "newcomer")).isCompletedExceptionally();
    assertThat(evicted).isEmpty();
  }
}
