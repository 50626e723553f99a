package dev.transom.impl.bridge.eventbus;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/**
 * A server that is the consumer of an event-bus address. For any thread.
 *
 * <p>The event bus cannot tell a sender to stop, and Vert.x holds a request until it is answered or
 * times out. So this counts each caller's unanswered requests, even those that are cancelled, and
 * over all its sessions.
 */
public final class ConsumerServer {
  final String name;
  final String address;

  private final ConcurrentMap<Object, Long> unansweredBytes = new ConcurrentHashMap<>();
  private volatile boolean localOnly = true;

  public ConsumerServer(String name, String address) {
    this.name = name;
    this.address = address;
  }

  /** Says whether consumers on the other nodes of a clustered Vert.x are left out, as at first. */
  public void setLocalOnly(boolean localOnly) {
    this.localOnly = localOnly;
  }

  boolean isLocalOnly() {
    return localOnly;
  }

  /** Opens the link of one session. */
  public Link connect(Context context, String principal, Limits limits) {
    return new ConsumerLink(context, this, principal, limits);
  }

  long unansweredBytes(Object owner) {
    return unansweredBytes.getOrDefault(owner, 0L);
  }

  void addUnanswered(Object owner, long bytes) {
    unansweredBytes.merge(owner, bytes, (held, more) -> held + more == 0 ? null : held + more);
  }
}
