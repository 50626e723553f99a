package dev.transom.impl.bridge.sdk;

import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.modelcontextprotocol.json.McpJsonMapper;
import io.modelcontextprotocol.spec.McpServerSession;
import io.modelcontextprotocol.spec.McpServerTransportProvider;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The transport to build an SDK server on. Each link to it is one session of that server. */
public final class InProcessServerTransport
    implements McpServerTransportProvider, Upstream.Connector {
  private final McpJsonMapper json;
  private final Limits limits;
  private final UpstreamLog log;
  private final Map<String, McpServerSession> sessions = new ConcurrentHashMap<>();
  private volatile McpServerSession.@Nullable Factory factory;

  public InProcessServerTransport(String name, McpJsonMapper json, Limits limits) {
    this.json = json;
    this.limits = limits;
    this.log = new UpstreamLog(name, List.of());
  }

  /** Tells whether a server has been built on this transport, and has not closed since. */
  public boolean isServing() {
    return factory != null;
  }

  @Override
  public void setSessionFactory(McpServerSession.Factory factory) {
    this.factory = factory;
  }

  /** Sends to all sessions at once, so that none waits for another's slow reader. */
  @Override
  public Mono<Void> notifyClients(String method, Object params) {
    return Flux.fromIterable(sessions.values())
        .flatMap(session -> session.sendNotification(method, params), Integer.MAX_VALUE)
        .then();
  }

  /** Sends to one session, unless that has ended. */
  @Override
  public Mono<Void> notifyClient(String sessionId, String method, Object params) {
    return Mono.defer(() -> Mono.justOrEmpty(sessions.get(sessionId)))
        .flatMap(session -> session.sendNotification(method, params));
  }

  @Override
  public Mono<Void> closeGracefully() {
    return Flux.fromIterable(sessions.values())
        .doFirst(() -> factory = null)
        .flatMap(McpServerSession::closeGracefully)
        .then();
  }

  @Override
  public Future<Link> connect(Context context, Evictable evictable) {
    McpServerSession.Factory serving = factory;
    if (serving == null) {
      return Future.failedFuture(log.errors().failure(RpcException.BAD_GATEWAY, "has closed."));
    }
    InProcessServerLink link = new InProcessServerLink(context, serving, json, limits, log);
    String id = link.session().getId();
    sessions.put(id, link.session());
    link.released().subscribe(null, null, () -> sessions.remove(id));
    return Future.succeededFuture(link);
  }
}
