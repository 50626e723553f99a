package dev.transom.impl.cluster;

import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.Map;
import java.util.function.Consumer;

/** What a {@link Cluster} needs of the libraries. */
interface ClusterTransport {
  /** Returns the cluster's event loop. */
  Context context();

  /** Returns the address of each member, this node included, by its id. */
  Map<String, String> members();

  /** Has packets handed over on the cluster's event loop. Blocks. */
  void listen(Consumer<byte[]> receiver);

  /** Packets arrive in order, but some may not arrive. */
  void send(String node, byte[] packet);

  Future<?> leave();
}
