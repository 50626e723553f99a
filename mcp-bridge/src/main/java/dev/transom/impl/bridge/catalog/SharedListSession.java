package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The gateway's own session with a shared server or with one tab of a page. All catalogs that may
 * use the server fetch its lists here, and hear of their changes, so none needs a session for that.
 *
 * <p>A server with sessions has only one for all its clients, and cannot tell them apart. So there
 * is one list for all. A sessionless server is told each client's capabilities, and has a list for
 * each {@link ClientProfile}.
 *
 * <p>Any thread may call it. The requests run on its own event loop.
 */
public final class SharedListSession {
  private static final int MAX_LISTS = 64;
  private static final int BYTES_PER_REQUEST = 3 * 1024;

  private final Context context;
  private final Upstream server;
  private final Limits limits;
  private final FirstListDeadline deadline;
  private final Listener listener;
  private final UpstreamSession session;

  /** Counts the requests that are open. */
  private final MemoryReservation requests;

  private final Promise<Void> ready = Promise.promise();

  /** It and the reservation are guarded by the lock. */
  private final Map<Key, CachedList> lists = new LinkedHashMap<>(4, 0.75f, true);

  private MemoryReservation memory;

  /**
   * The changes that are held back until a process has answered. Otherwise, one that announces a
   * change and crashes at the next list would be started for ever.
   */
  private final Set<String> earlyChanges = new HashSet<>(0);

  private @Nullable SessionlessCallHandler pool;
  private boolean hasAnswered;
  private volatile @Nullable RpcException endReason;

  /** Is called on the session's event loop. */
  public interface Listener {
    /** Takes one of {@link RpcMessage#LISTS}. */
    void onListChanged(String list);

    void onEnd(SharedListSession ended, RpcException reason);
  }

  /** Identifies a list. One that is the same for all has no client. */
  private record Key(ListType type, ClientProfile.@Nullable Key client) {}

  public SharedListSession(
      Context context,
      Upstream server,
      Limits limits,
      FirstListDeadline deadline,
      Listener listener) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.deadline = deadline;
    this.listener = listener;
    this.memory = MemoryReservation.forCache(context, limits, this::dropLists);
    this.session =
        new UpstreamSession(
            context,
            server,
            limits,
            ProtocolNegotiator.with(ProtocolNegotiator.GATEWAY_PARAMS),
            new FromServer());
    this.requests =
        new MemoryReservation(context, limits, () -> end(MemoryReservation.limitExceeded()));
    context.runOnContext(v -> open());
  }

  private void open() {
    session.disableIdleTimeout();
    session.setListening(true, false);
    session.initialize().onComplete(done -> ready.complete());
  }

  /** Completes once a change would be heard, or the server has failed. */
  Future<?> ready() {
    return ready.future();
  }

  boolean isSilent() {
    return deadline.isSilent();
  }

  /** Returns a list as {@link CachedList#current} does. The request takes a way of the caller. */
  Future<ServerList> list(ListType type, ClientProfile client, ServerRoutes routes) {
    boolean settled = ready().isComplete();
    boolean personal = mayDependOn(client);
    Future<ServerList> list =
        cached(new Key(type, personal ? client.key() : null))
            .current(() -> fetch(type, client, personal, routes));
    // Only the answer to initialize shows that a server has no sessions.
    return settled || personal
        ? list
        : list.compose(
            common ->
                mayDependOn(client) ? list(type, client, routes) : Future.succeededFuture(common));
  }

  private boolean mayDependOn(ClientProfile client) {
    DetectedProtocol.Support support = server.protocol().support();
    return client.sessionless()
        ? support != DetectedProtocol.Support.ONLY_SESSIONS
        : support == DetectedProtocol.Support.ONLY_SESSIONLESS;
  }

  private Future<List<JsonSlice>> fetch(
      ListType type, ClientProfile client, boolean personal, ServerRoutes routes) {
    CallHandler way = routes.to(server.name(), personal ? this::callSessionless : session);
    RequestMeta meta = new RequestMeta(client.capabilities(), McpRevision.GATEWAY, null);
    long bytes = BYTES_PER_REQUEST + (long) client.capabilities().size();
    requests.add(bytes);
    return new ListPaginator(server.name(), type.key, limits)
        .all(
            params -> {
              RpcMessage request =
                  RpcMessage.call(
                      ListType.REQUEST_ID,
                      type.method,
                      (personal ? meta.addTo(params) : params).build());
              return personal && !client.sessionless()
                  ? way.request(request).map(page -> ResultTranslator.toSession(request, page))
                  : way.request(request);
            })
        .onComplete(done -> requests.add(-bytes))
        .onSuccess(
            items -> {
              hasAnswered = true;
              earlyChanges.forEach(listener::onListChanged);
              earlyChanges.clear();
            });
  }

  private CallHandler.CallHandle callSessionless(CallHandler.Call call) {
    if (endReason != null) {
      return call.refuse(endReason);
    } else if (pool == null) {
      pool = new SessionlessCallHandler(context, server, limits, () -> {});
    }
    return pool.call(call);
  }

  private synchronized CachedList cached(Key key) {
    if (lists.size() > MAX_LISTS) {
      requireNonNull(lists.remove(lists.keySet().iterator().next())).close();
    }
    CachedList list =
        lists.computeIfAbsent(
            key,
            absent ->
                new CachedList(
                    context,
                    server.name(),
                    key.type,
                    deadline,
                    memory::add,
                    () -> listener.onListChanged(key.type.list)));
    if (endReason != null) {
      list.close();
    }
    return list;
  }

  private synchronized void dropLists() {
    memory.close();
    lists.values().forEach(CachedList::close);
    lists.clear();
    memory = MemoryReservation.forCache(context, limits, this::dropLists);
  }

  public void end(RpcException reason) {
    context.runOnContext(v -> session.end(reason));
  }

  private final class FromServer implements SessionListener {
    @Override
    public void onMessage(RpcMessage message) {
      String list = ListType.changedBy(message);
      if (message.isRequest()) {
        session.send(message.errorResponse(RpcException.methodNotFound("Only lists are read.")));
      } else if (list != null && (hasAnswered || server.sharing() == Upstream.Sharing.PUBLISHED)) {
        listener.onListChanged(list);
      } else if (list != null) {
        earlyChanges.add(list);
      }
    }

    @Override
    public void onEnd(RpcException reason) {
      endReason = reason;
      listener.onEnd(SharedListSession.this, reason);
      if (pool != null) {
        pool.end(reason);
      }
      dropLists();
    }
  }
}
