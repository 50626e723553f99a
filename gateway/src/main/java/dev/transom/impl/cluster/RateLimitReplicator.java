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
  private final RateLimiter rates;
  private final Map<Caller.QuotaKey, Long> untold = new ConcurrentHashMap<>();

  private RateLimitReplicator(RateLimiter rates, Cluster cluster) {
    this.rates = rates;
    this.cluster = cluster;
  }

  public static void share(RateLimiter rates, Cluster cluster) {
    RateLimitReplicator shared = new RateLimitReplicator(rates, cluster);
    rates.setOnCharge(shared::count);
    cluster.addReplicator(Subject.RATES, shared);
  }

  /** From any thread. What a stranger pays is for this node's work alone. */
  private void count(Caller.QuotaKey payer) {
    if (!payer.isUnauthenticated()) {
      untold.merge(payer, 1L, Long::sum);
    }
  }

  @Override
  public void onTick() {
    for (Caller.QuotaKey payer : List.copyOf(untold.keySet())) {
      cluster.broadcast(
          Subject.RATES,
          JsonSlice.object()
              .put("name", payer.name())
              .put("origin", payer.origin())
              .put("isAddress", payer.isAddress())
              .put("count", requireNonNull(untold.remove(payer)))
              .build());
    }
  }

  @Override
  public void onUpdate(ClusterPeer peer, JsonSlice text) {
    ShallowObject note = ShallowObject.of(text);
    rates.debit(
        new Caller.QuotaKey(
            requireNonNull(note.string("name")),
            note.string("origin"),
            note.isTrue("isAddress"),
            false),
        Long.parseLong(String.valueOf(note.get("count"))));
  }
}
