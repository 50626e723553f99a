package dev.transom.impl.credential;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.cluster.Replicator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;

/**
 * Tells the other nodes which credential has changed, so that they need not wait for their next
 * poll. They read the change itself from the database, and no secret passes here.
 */
final class CredentialReplicator implements Replicator {
  private final CredentialCache cache;

  private CredentialReplicator(CredentialCache cache) {
    this.cache = cache;
  }

  static void share(CredentialCache cache, Cluster cluster) {
    cluster.addReplicator(Subject.CREDENTIALS, new CredentialReplicator(cache));
    cache.setOnWritten(
        key -> {
          JsonSlice update =
              JsonSlice.object()
                  .put("principal", key.principal())
                  .put("server", key.server())
                  .build();
          cluster.broadcastSoon(Subject.CREDENTIALS, update);
        });
  }

  /** Catches up on what the peer has changed while it was out of contact. */
  @Override
  public void onSynced(ClusterPeer peer) {
    cache.pollSoon();
  }

  @Override
  public void onUpdate(ClusterPeer peer, JsonSlice text) {
    ShallowObject update = ShallowObject.of(text);
    cache.onChangedElsewhere(
        new CredentialKey(
            requireNonNull(update.string("principal")), requireNonNull(update.string("server"))));
  }
}
