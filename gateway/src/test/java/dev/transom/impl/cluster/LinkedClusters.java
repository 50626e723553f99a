package dev.transom.impl.cluster;

import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Vertx;

/** Two nodes whose packets pass in memory, on one event loop. */
public final class LinkedClusters {
  private static final MasterSecret SECRET = new MasterSecret("shared");
  private static final String FIRST = "a".repeat(PacketCipher.ID_BYTES);
  private static final String SECOND = "b".repeat(PacketCipher.ID_BYTES);

  public final Cluster first = new Cluster(true, () -> Limits.DEFAULTS);
  public final Cluster second = new Cluster(true, () -> Limits.DEFAULTS);

  private final Context loop;
  private ClusterPeer toFirst;
  private ClusterPeer toSecond;

  public LinkedClusters(Vertx vertx) {
    loop = vertx.getOrCreateContext();
    first.runOn(loop);
    second.runOn(loop);
  }

  /** Makes each a member for the other. */
  public void connect() {
    toSecond =
        first.addPeer(
            SECOND,
            new PacketCipher(SECRET, FIRST, SECOND),
            packet -> loop.runOnContext(v -> toFirst.receive(packet)));
    toFirst =
        second.addPeer(
            FIRST,
            new PacketCipher(SECRET, SECOND, FIRST),
            packet -> loop.runOnContext(v -> toSecond.receive(packet)));
    loop.runOnContext(
        v -> {
          toSecond.tick("second");
          toFirst.tick("first");
        });
  }

  /** Makes each leave the other's cluster. */
  public void disconnect() {
    loop.runOnContext(
        v -> {
          toSecond.tick(null);
          toFirst.tick(null);
        });
  }

  public boolean areConnected() {
    return first.size() == 2 && second.size() == 2;
  }
}
