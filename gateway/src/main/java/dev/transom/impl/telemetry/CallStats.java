package dev.transom.impl.telemetry;

import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The counts and the durations of the calls that have one name. For any thread. */
public final class CallStats {
  private static final long[] BOUNDS =
      LongStream.of(1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10_000, 60_000)
          .map(TimeUnit.MILLISECONDS::toNanos)
          .toArray();

  private final LongAdder[] outcomes = adders(CallOutcome.values().length);
  private final LongAdder[] buckets = adders(BOUNDS.length + 1);

  /** Nanoseconds would overflow: ten thousand calls in flight add up to 292 years in 11 days. */
  private final LongAdder micros = new LongAdder();

  private final CallMetrics.Name labels;

  CallStats(CallMetrics.Name labels) {
    this.labels = labels;
  }

  public CallMetrics.Name labels() {
    return labels;
  }

  private static LongAdder[] adders(int count) {
    return Stream.generate(LongAdder::new).limit(count).toArray(LongAdder[]::new);
  }

  /** Returns the upper bound of each bucket but the last, which has none. */
  public static Duration[] durations() {
    return LongStream.of(BOUNDS).mapToObj(Duration::ofNanos).toArray(Duration[]::new);
  }

  /** Returns the upper bound of each bucket, in seconds. */
  public static double[] bounds() {
    double[] seconds = new double[BOUNDS.length + 1];
    Arrays.setAll(seconds, at -> at < BOUNDS.length ? BOUNDS[at] / 1e9 : Double.POSITIVE_INFINITY);
    return seconds;
  }

  @SuppressWarnings("EnumOrdinal")
  private LongAdder adder(CallOutcome outcome) {
    return outcomes[outcome.ordinal()];
  }

  void add(CallOutcome outcome, long nanos) {
    adder(outcome).increment();
    if (outcome != CallOutcome.UNANSWERED) {
      int bucket = 0;
      while (bucket < BOUNDS.length && nanos > BOUNDS[bucket]) {
        bucket++;
      }
      buckets[bucket].increment();
      micros.add(nanos / 1000);
    }
  }

  public long count(CallOutcome outcome) {
    return adder(outcome).sum();
  }

  /** Returns the calls in each bucket, without those of the buckets below it. */
  public long[] buckets() {
    return Stream.of(buckets).mapToLong(LongAdder::sum).toArray();
  }

  public double seconds() {
    return micros.sum() / 1e6;
  }
}
