package dev.transom.gateway.http;

import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.cluster.Peer;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Tells which requests belong to another node, and counts the calls that have gone there. */
final class Forwards {
  private final Cluster cluster;
  private final AtomicInteger openCalls = new AtomicInteger();

  Forwards(Cluster cluster) {
    this.cluster = cluster;
  }

  /** Returns the node that has a session, unless it is this one. */
  @Nullable Peer nodeOfSession(Post post, @Nullable String id) {
    return post.isForwarded() ? null : cluster.home(id);
  }

  /**
   * An interrupted call goes on where it began, and no session begins on a node that is leaving.
   */
  @Nullable Peer betterNodeFor(Post post, Message message) {
    if (post.isForwarded() || !cluster.isWanted()) {
      return null;
    }
    JsonText state = message.isRequest() ? message.param("requestState") : null;
    if (state != null) {
      return cluster.home(state.string());
    }
    return cluster.isLeaving() && message.is(Message.INITIALIZE) ? cluster.successor() : null;
  }

  void start(Post post, Peer to, JsonText body, Reading reading) {
    JsonText callId = reading instanceof Message call && call.isRequest() ? call.id().copy() : null;
    int calls = callId == null ? 0 : 1;
    openCalls.addAndGet(calls);
    new Forward(post, to, body, callId, () -> openCalls.addAndGet(-calls)).start();
  }

  int openCalls() {
    return openCalls.get();
  }
}
