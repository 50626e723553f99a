package dev.transom.impl.cluster;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;

/** Keeps some state the same on all nodes. It is called on the cluster's event loop. */
public interface Replicator {
  /** The subjects in wire order: an update names its subject by the index. */
  List<Subject> SUBJECTS =
      List.of(Subject.PUBLICATIONS, Subject.RATES, Subject.CREDENTIALS, Subject.APPROVALS);

  enum Subject {
    PUBLICATIONS,
    RATES,
    CREDENTIALS,
    APPROVALS
  }

  /** Called when a peer connects. It has forgotten all earlier updates. */
  default void onUp(ClusterPeer peer) {}

  /** Called when a peer has sent its first updates, and has said what it knows. */
  default void onSynced(ClusterPeer peer) {}

  void onUpdate(ClusterPeer peer, JsonSlice update);

  /** Called when a peer disconnects. Its updates are no longer valid. */
  default void onDown(ClusterPeer peer) {}

  /** Called ten times a second. */
  default void onTick() {}
}
