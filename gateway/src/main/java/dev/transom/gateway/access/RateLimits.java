package dev.transom.gateway.access;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.github.bucket4j.Bucket;
import io.github.bucket4j.ConsumptionProbe;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One token bucket for each origin and address, across all its connections and event loops. */
public final class RateLimits {
  private static final int MOST_CALLERS = 100_000;

  private final Limits limits;
  private final Cache<Key, Bucket> buckets;

  private record Key(String address, @Nullable String origin) {}

  public RateLimits(Limits limits) {
    this.limits = limits;
    // By then a bucket is full again, and as good as a new one.
    Duration refilled = Duration.ofSeconds(limits.burst() / limits.requestsPerSecond() + 1L);
    this.buckets =
        Caffeine.newBuilder().expireAfterAccess(refilled).maximumSize(MOST_CALLERS).build();
  }

  /** Counts a message if it can make a server work. Backpressure bounds the rest. */
  public void chargeFor(Message message, Caller caller) {
    if (message.isRequest()
        || (message.isNotification() && !message.method().startsWith("notifications/"))) {
      charge(caller);
    }
  }

  /** Counts one request, or throws a 429 that says when to try again. */
  public void charge(Caller caller) {
    ConsumptionProbe probe =
        buckets
            .get(new Key(caller.address(), caller.origin()), key -> newBucket())
            .tryConsumeAndReturnRemaining(1);
    if (!probe.isConsumed()) {
      long millis = TimeUnit.NANOSECONDS.toMillis(probe.getNanosToWaitForRefill()) + 1;
      throw Failure.tooMany(
          "More than %d requests a second (gateway.limits.requestsPerSecond). Try again in %d ms."
              .formatted(limits.requestsPerSecond(), millis),
          millis);
    }
  }

  private Bucket newBucket() {
    return Bucket.builder()
        .withNanosecondPrecision()
        .addLimit(
            limit ->
                limit
                    .capacity(limits.burst())
                    .refillGreedy(limits.requestsPerSecond(), Duration.ofSeconds(1)))
        .build();
  }
}
