package dev.transom.impl.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class CrashLoopBackoffTest {
  private final UpstreamErrors errors = new UpstreamErrors("frail");
  private long millis;
  private final CrashLoopBackoff breaker =
      new CrashLoopBackoff(() -> TimeUnit.MILLISECONDS.toNanos(millis));

  @Test
  void theDelayBeginsWithTheFifthCrashAndDoublesUpToItsMaximum() {
    List<Long> seconds = new ArrayList<>();
    for (int crash = 0; crash < 12; crash++) {
      live(5, true);
      long pause = pause();
      seconds.add(pause / 1000);
      millis += pause;
    }
    assertThat(seconds).containsExactly(0L, 0L, 0L, 0L, 1L, 2L, 4L, 8L, 16L, 32L, 32L, 32L);
  }

  @Test
  void oneStartIsTriedWhileTheOthersWait() {
    open();
    long trial = breaker.admit(errors);
    assertThat(pause()).isPositive();
    breaker.ended(trial, false);
    assertThat(pause()).isZero();
  }

  @Test
  void aCrashAfterALongUptimeRestartsTheCount() {
    open();
    live(10_000, true);
    live(5, true);
    assertThat(pause()).isZero();
  }

  private void open() {
    for (int crash = 0; crash < 5; crash++) {
      live(5, true);
    }
    millis += pause();
  }

  private void live(long time, boolean crashes) {
    long started = breaker.admit(errors);
    millis += time;
    breaker.ended(started, crashes);
  }

  private long pause() {
    try {
      breaker.admit(errors);
      return 0;
    } catch (RpcException refusal) {
      return Long.parseLong(refusal.data().member("retryAfterMs").toString());
    }
  }
}
