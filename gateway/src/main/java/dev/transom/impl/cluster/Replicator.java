package dev.transom.impl.cluster;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;

/** Something that each node keeps the others told of. It is called on the cluster's event loop. */
public interface Replicator {
  /** A note names its subject by its place here. */
  List<Subject> SUBJECTS = List.of(Subject.PUBLICATIONS, Subject.RATES);

  enum Subject {
    PUBLICATIONS,
    RATES
  }

  /** A contact has begun, and the node knows nothing of what it was told before. */
  default void onUp(ClusterPeer peer) {}

  void onUpdate(ClusterPeer peer, JsonSlice update);

  /** The contact has ended, and what the node has told holds no more. */
  default void onDown(ClusterPeer peer) {}

  /** Ten times a second. */
  default void onTick() {}
}
