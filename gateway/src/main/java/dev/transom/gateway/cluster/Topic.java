package dev.transom.gateway.cluster;

import dev.transom.transports.json.JsonText;
import java.util.List;

/** Something that each node keeps the others told of. It is called on the cluster's event loop. */
public interface Topic {
  /** A note names its subject by its place here. */
  List<Subject> SUBJECTS = List.of(Subject.PUBLICATIONS, Subject.RATES);

  enum Subject {
    PUBLICATIONS,
    RATES
  }

  /** A contact has begun, and the node knows nothing of what it was told before. */
  default void onUp(Peer peer) {}

  void onNote(Peer peer, JsonText note);

  /** The contact has ended, and what the node has told holds no more. */
  default void onDown(Peer peer) {}

  /** Ten times a second. */
  default void onBeat() {}
}
