package dev.transom.impl.endpoint.http;

import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Finds the HTTP requests that belong to another node, forwards them, and counts their calls. */
final class RequestForwarder {
  private final Cluster cluster;
  private final AtomicInteger openCalls = new AtomicInteger();

  RequestForwarder(Cluster cluster) {
    this.cluster = cluster;
  }

  /** Returns the node that has a session, unless it is this one. */
  @Nullable ClusterPeer nodeOfSession(McpHttpRequest post, @Nullable String id) {
    return post.isForwarded() ? null : cluster.ownerOf(id);
  }

  /**
   * Returns the node that should take a message with no session, unless it is this one. A suspended
   * call goes on where it began, and no session begins on a node that is leaving.
   */
  @Nullable ClusterPeer betterNodeFor(McpHttpRequest post, RpcMessage message) {
    if (post.isForwarded() || !cluster.isEnabled()) {
      return null;
    }
    JsonSlice state = message.isRequest() ? message.param("requestState") : null;
    if (state != null) {
      return cluster.ownerOf(state.string());
    }
    return cluster.isLeaving() && message.is(RpcMessage.INITIALIZE) ? cluster.successor() : null;
  }

  void start(McpHttpRequest post, ClusterPeer to, JsonSlice body, DecodeResult decoded) {
    JsonSlice callId =
        decoded instanceof RpcMessage call && call.isRequest() ? call.id().copy() : null;
    int calls = callId == null ? 0 : 1;
    openCalls.addAndGet(calls);
    new ForwardedRequest(post, to, body, callId, () -> openCalls.addAndGet(-calls)).start();
  }

  int openCalls() {
    return openCalls.get();
  }
}
