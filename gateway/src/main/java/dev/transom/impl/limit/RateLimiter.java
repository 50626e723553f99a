package dev.transom.impl.limit;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.config.Quotas;
import dev.transom.impl.transport.rpc.RpcException;
import io.github.bucket4j.Bucket;
import io.github.bucket4j.ConsumptionProbe;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Limits the rate of requests, with one token bucket for each principal across all its connections,
 * event loops and nodes.
 */
public final class RateLimiter {
  private static final int MAX_CALLERS = 100_000;

  private final Supplier<Quotas> limits;
  private final Cache<Key, Bucket> buckets =
      Caffeine.newBuilder()
          .expireAfter(Expiry.<Key, Bucket>accessing((key, bucket) -> key.refilled()))
          .maximumSize(MAX_CALLERS)
          // Its upkeep is cheaper than waking another thread for it.
          .executor(Runnable::run)
          .build();

  private Consumer<Caller.QuotaKey> onAcquire = quotaKey -> {};

  /** A changed limit makes a new bucket. */
  private record Key(Caller.QuotaKey quotaKey, int perSecond, int burst) {
    /** By then a bucket is full again, and as good as a new one. */
    Duration refilled() {
      return Duration.ofSeconds(burst / perSecond + 1L);
    }

    Bucket newBucket() {
      return Bucket.builder()
          .withNanosecondPrecision()
          .addLimit(limit -> limit.capacity(burst).refillGreedy(perSecond, Duration.ofSeconds(1)))
          .build();
    }
  }

  public RateLimiter(Supplier<Quotas> limits) {
    this.limits = limits;
  }

  /** Has {@code listener} told of each request that is let through. Before the first. */
  public void setOnAcquire(Consumer<Caller.QuotaKey> listener) {
    onAcquire = listener;
  }

  /** Counts requests that another node has let through. */
  public void debit(Caller.QuotaKey quotaKey, long count) {
    bucket(quotaKey, limits.get()).consumeIgnoringRateLimits(count);
  }

  private Bucket bucket(Caller.QuotaKey quotaKey, Quotas now) {
    return buckets.get(new Key(quotaKey, now.requestsPerSecond(), now.burst()), Key::newBucket);
  }

  /** Counts one request, or throws a 429 that says when to try again. */
  public void acquire(Caller caller) {
    Quotas now = limits.get();
    Caller.QuotaKey quotaKey = caller.quotaKey();
    ConsumptionProbe probe = bucket(quotaKey, now).tryConsumeAndReturnRemaining(1);
    if (!probe.isConsumed()) {
      long millis = TimeUnit.NANOSECONDS.toMillis(probe.getNanosToWaitForRefill()) + 1;
      throw RpcException.tooMany(
          "More than "
              + now.requestsPerSecond()
              + " requests a second (gateway.limits.requestsPerSecond). Try again in "
              + millis
              + " ms.",
          millis);
    }
    onAcquire.accept(quotaKey);
  }
}
