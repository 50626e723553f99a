package dev.transom.gateway.servers;

import static java.util.Objects.requireNonNull;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.RateLimits;
import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.cluster.Topic;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Makes a principal's bucket one for all nodes, with no hop for a call. Each node tells the others
 * what it has let through, and they take that from their own buckets, into debt if need be.
 */
final class SharedRates implements Topic {
  private final Cluster cluster;
  private final RateLimits rates;
  private final Map<Caller.Payer, Long> untold = new ConcurrentHashMap<>();

  private SharedRates(RateLimits rates, Cluster cluster) {
    this.rates = rates;
    this.cluster = cluster;
  }

  static void share(RateLimits rates, Cluster cluster) {
    SharedRates shared = new SharedRates(rates, cluster);
    rates.setOnCharge(shared::count);
    cluster.follow(Subject.RATES, shared);
  }

  /** From any thread. What a stranger pays is for this node's work alone. */
  private void count(Caller.Payer payer) {
    if (!payer.isStranger()) {
      untold.merge(payer, 1L, Long::sum);
    }
  }

  @Override
  public void onBeat() {
    for (Caller.Payer payer : List.copyOf(untold.keySet())) {
      cluster.tellAll(
          Subject.RATES,
          JsonText.object()
              .put("name", payer.name())
              .put("origin", payer.origin())
              .put("isAddress", payer.isAddress())
              .put("count", requireNonNull(untold.remove(payer)))
              .build());
    }
  }

  @Override
  public void onNote(Peer peer, JsonText text) {
    Members note = Members.of(text);
    rates.debit(
        new Caller.Payer(
            requireNonNull(note.string("name")),
            note.string("origin"),
            note.isTrue("isAddress"),
            false),
        Long.parseLong(String.valueOf(note.get("count"))));
  }
}
