package dev.transom.impl.cluster;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.limit.RateLimiter;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Makes a principal's bucket one for all nodes, with no hop for a call. Each node tells the others
 * what it has let through, and they take that from their own buckets, into debt if need be.
 */
public final class RateLimitReplicator implements Replicator {
  private final Cluster cluster;
  private final RateLimiter limiter;
  private final Map<Caller.QuotaKey, Long> unsent = new ConcurrentHashMap<>();

  private RateLimitReplicator(RateLimiter limiter, Cluster cluster) {
    this.limiter = limiter;
    this.cluster = cluster;
  }

  public static void share(RateLimiter limiter, Cluster cluster) {
    RateLimitReplicator shared = new RateLimitReplicator(limiter, cluster);
    limiter.setOnAcquire(shared::count);
    cluster.addReplicator(Subject.RATES, shared);
  }

  /** Notes one request, on any thread. An unauthenticated caller is limited by each node alone. */
  private void count(Caller.QuotaKey key) {
    if (!key.isUnauthenticated()) {
      unsent.merge(key, 1L, Long::sum);
    }
  }

  @Override
  public void onTick() {
    for (Caller.QuotaKey key : List.copyOf(unsent.keySet())) {
      cluster.broadcast(
          Subject.RATES,
          JsonSlice.object()
              .put("name", key.name())
              .put("origin", key.origin())
              .put("isAddress", key.isAddress())
              .put("count", requireNonNull(unsent.remove(key)))
              .build());
    }
  }

  @Override
  public void onUpdate(ClusterPeer peer, JsonSlice text) {
    ShallowObject update = ShallowObject.of(text);
    limiter.debit(
        new Caller.QuotaKey(
            requireNonNull(update.string("name")),
            update.string("origin"),
            update.isTrue("isAddress"),
            false),
        Long.parseLong(String.valueOf(update.get("count"))));
  }
}
