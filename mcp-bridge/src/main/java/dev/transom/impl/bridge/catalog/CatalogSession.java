package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.InstanceMarker;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.IdleTimeout;
import dev.transom.impl.bridge.session.McpSession;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One client's session with the catalog. It has a {@link CatalogUpstream} for each server that the
 * client has called, or whose lists are its own. It initializes that server as the client
 * initialized the catalog.
 */
public final class CatalogSession implements McpSession, CallHandler {
  /** The heap that a session with one server takes, with its link. */
  private static final int BYTES_PER_UPSTREAM = 10 * 1024;

  private static final ClientProfile GATEWAY =
      ClientProfile.ofSession(ProtocolNegotiator.GATEWAY_PARAMS);

  final Context context;
  final Limits limits;

  private final ServerDirectory directory;
  private final ServerRoutes routes;
  private final SessionListener listener;
  private final ListCache listCache;
  private final Catalog catalog;
  private final ListChanges listChanges;
  private final IdleTimeout idleTimeout;

  /** Counts what it keeps, apart from the lists that it can fetch again. */
  private final MemoryReservation kept;

  private final SharedValue<ListedPages> pages;

  private final Runnable unwatch;
  private final Map<String, CatalogUpstream> upstreams = new HashMap<>();

  /** The upstreams whose servers may be waiting for a response of the client. */
  final Set<CatalogUpstream> asking = new HashSet<>(0);

  /** Those of {@link RpcMessage#LISTS} that the client has asked for. */
  private final Set<String> askedLists = new HashSet<>(4);

  /** Holds what is for the client while that reads slowly. */
  private final PausableQueue toClient = new PausableQueue();

  private @Nullable JsonSlice initializeParams;
  private ClientProfile profile = GATEWAY;
  private @Nullable RpcMessage setLevel;
  private long lastId;
  private long ownChanges;
  private int openCalls;
  private boolean hasStream;
  private boolean ended;

  /** The client's own {@code routes} end at {@link #upstream}. */
  public CatalogSession(
      Context context,
      Limits limits,
      ServerDirectory directory,
      ServerRoutes routes,
      SessionListener listener) {
    this.context = context;
    this.limits = limits;
    this.directory = directory;
    this.routes = routes;
    this.listener = listener;
    this.kept =
        new MemoryReservation(context, limits, () -> end(MemoryReservation.limitExceeded()));
    this.pages = new SharedValue<>(context.owner(), kept::add);
    this.listCache = new ListCache(context, limits, routes, kept, new ListOwner());
    this.catalog = new Catalog(context, directory, routes, listCache, kept);
    this.listChanges = new ListChanges(context, this::deliver);
    this.idleTimeout = new IdleTimeout(context, "transom", limits.idle(), this::end);
    this.unwatch = directory.watch(context, this::onServersChanged);
  }

  private void onServersChanged(ServerChanges changes) {
    changes.outdated(upstreams.keySet()).forEach(this::endIfOutdated);
    changes
        .lists(
            askedLists.isEmpty() ? RpcMessage.LISTS : askedLists,
            name -> upstreams.containsKey(name) && upstreams.get(name).session.isOpen())
        .forEach(listChanges::add);
    listChanges.flush();
  }

  /** Ends the session with a changed server. One with a page follows the page's tabs by itself. */
  private void endIfOutdated(String name) {
    CatalogUpstream upstream = requireNonNull(upstreams.get(name));
    ServerDirectory.Server now = directory.find(name);
    if (!upstream.isPublished() || (now != null && now.sharing() != Upstream.Sharing.PUBLISHED)) {
      endUpstream(
          name,
          RpcException.unavailable(
              "The gateway's config for the server \"%s\" has changed. The call may have run."
                  .formatted(name)));
    }
  }

  /** Ends the session with one server, if there is one. The next call opens another. */
  public void endUpstream(String name, RpcException reason) {
    CatalogUpstream upstream = upstreams.remove(name);
    if (upstream != null) {
      asking.remove(upstream);
      kept.add(-BYTES_PER_UPSTREAM);
      upstream.session.end(reason);
    }
  }

  /** Forgets a server's lists, and tells the client at once that they may have changed. */
  public void relist(String name) {
    ServerDirectory.Server server = directory.find(name);
    if (server != null) {
      listCache.forget(server);
      RpcMessage.LISTS.forEach(this::onListChanged);
      listChanges.flush();
    }
  }

  /** Takes one of {@link RpcMessage#LISTS} that has changed, at a server or for this client. */
  public void onListChanged(String list) {
    if (!ended) {
      ownChanges++;
      listChanges.add(list);
    }
  }

  /** Returns the open session with a server, or throws why the client cannot have one. */
  public CatalogUpstream upstream(String name) {
    if (ended) {
      throw EndReasons.clientLeft();
    }
    CatalogUpstream upstream = upstreams.computeIfAbsent(name, this::newUpstream);
    reopen(name, upstream);
    return upstream;
  }

  private CatalogUpstream newUpstream(String name) {
    ServerDirectory.Server server = directory.require(name);
    if (!listedPages().admits(server)) {
      throw EndReasons.pageNotOpen(name);
    }
    kept.add(BYTES_PER_UPSTREAM);
    return new CatalogUpstream(
        this,
        server.upstream(),
        requireNonNullElse(initializeParams, ProtocolNegotiator.GATEWAY_PARAMS));
  }

  private ListedPages listedPages() {
    return requireNonNullElse(pages.get(), ListedPages.NONE);
  }

  void reopen(String name, CatalogUpstream upstream) {
    if (!ended && !upstream.session.isOpen() && upstreams.get(name) == upstream) {
      upstream.open(setLevel, toClient.isPaused());
    }
  }

  @Override
  public CallHandle call(Call call) {
    OpenCall open = new OpenCall(call.sink());
    Call counted = call.with(call.request(), open);
    try {
      open.handle = serve(counted);
    } catch (RpcException refusal) {
      counted.refuse(refusal);
    }
    return open;
  }

  private CallHandle serve(Call call) {
    RpcMessage request = call.request();
    ListType listed = ListType.listedBy(request);
    if (listed != null) {
      askedLists.add(listed.list);
    }
    return switch (request.method()) {
      case RpcMessage.INITIALIZE -> {
        if (initializeParams == null) {
          initializeParams =
              requireNonNullElse(request.params(), ProtocolNegotiator.GATEWAY_PARAMS).copy();
          profile = ClientProfile.ofSession(initializeParams);
          kept.add((long) initializeParams.size() + profile.capabilities().size());
        }
        yield call.answer(
            InstanceMarker.addTo(
                    McpRevision.initializeResult(
                        request, Catalog.capabilities(), McpRevision.GATEWAY))
                .put("instructions", directory.describeMissing())
                .build());
      }
      case RpcMessage.PING -> call.answer(JsonSlice.EMPTY_OBJECT);
      case RpcMessage.SET_LEVEL -> {
        RequestMeta.checkLevel(ShallowObject.of(request.params()).string("level"));
        kept.add(request.size() - (setLevel == null ? 0L : setLevel.size()));
        setLevel = request;
        upstreams().forEach(upstream -> upstream.setLevel(request));
        yield call.answer(JsonSlice.EMPTY_OBJECT);
      }
      case RpcMessage.SUBSCRIBE, RpcMessage.UNSUBSCRIBE ->
          Catalog.after(
              call,
              catalog.resources.find(request.uri(), request).compose(this::withCredential),
              location -> subscribe(location, call));
      default -> catalog.call(call);
    };
  }

  /** Waits for the credential, since a subscription opens its session before it takes its route. */
  private Future<ResourceRouter.Location> withCredential(ResourceRouter.Location location) {
    return directory.require(location.server()).isPersonal().map(location);
  }

  private CallHandle subscribe(ResourceRouter.Location location, Call call) {
    try {
      return upstream(location.server()).subscribe(location, call, routes.to(location.server()));
    } catch (RpcException gone) {
      return call.refuse(gone);
    }
  }

  @Override
  public CallHandler open() {
    return this;
  }

  @Override
  public boolean isOpen() {
    return true;
  }

  @Override
  public void send(RpcMessage message) {
    if (message.isResponse()) {
      List.copyOf(asking).forEach(upstream -> upstream.send(message));
    } else if (message.is("notifications/roots/list_changed")) {
      upstreams().forEach(upstream -> upstream.send(message));
    }
    touch();
  }

  private List<CatalogUpstream> upstreams() {
    return List.copyOf(upstreams.values());
  }

  JsonSlice nextId() {
    return JsonSlice.number(++lastId);
  }

  /** Sends the client a message that belongs to none of its calls. */
  void deliver(RpcMessage message) {
    deliver(message, listener::onMessage);
  }

  private void deliver(RpcMessage message, Consumer<RpcMessage> to) {
    if (!ended) {
      long waiting = toClient.isPaused() ? WriteQueueMonitor.cost(message.size()) : 0;
      kept.add(waiting);
      toClient.add(
          () -> {
            kept.add(-waiting);
            to.accept(message);
          });
      if (hasStream) {
        touch();
      }
    }
  }

  private void touch() {
    idleTimeout.touch(openCalls > 0, hasStream);
  }

  /** The catalog's clients always listen, on a stream of their own or during their calls. */
  @Override
  public void setListening(boolean listening, boolean hasStream) {
    this.hasStream = hasStream;
    touch();
  }

  /** Never true: one server that does not read must not hold up the others, so it refuses calls. */
  @Override
  public boolean writeQueueFull() {
    return false;
  }

  @Override
  public void setPaused(boolean paused) {
    if (paused != toClient.isPaused()) {
      toClient.setPaused(paused);
      upstreams().forEach(upstream -> upstream.session.setPaused(toClient.isPaused()));
      listChanges.setPaused(toClient.isPaused());
    }
  }

  @Override
  public Evictable evictable() {
    return idleTimeout;
  }

  /** The calls that no server has by now are left for the listener to fail. */
  @Override
  public void end(RpcException reason) {
    if (!ended) {
      ended = true;
      idleTimeout.stop();
      kept.close();
      pages.close();
      listCache.close();
      listChanges.setPaused(true);
      unwatch.run();
      toClient.clear();
      upstreams().forEach(upstream -> upstream.end(reason).forEach(listener::onMessage));
      listener.onEnd(reason);
    }
  }

  /** The session as its {@link ListCache} sees it. */
  private final class ListOwner implements ListCache.Owner {
    @Override
    public List<ServerDirectory.Server> servers() {
      List<ServerDirectory.Server> all = directory.servers();
      ListedPages listed = pages.set(listedPages().plus(all));
      return all.stream()
          .filter(server -> hasSessionWith(server) || listed.admits(server))
          .toList();
    }

    @Override
    public boolean hasSessionWith(ServerDirectory.Server server) {
      return upstreams.containsKey(server.name());
    }

    @Override
    public ClientProfile profile(RpcMessage request) {
      return RequestMeta.isSessionless(request) ? ClientProfile.ofSessionless(request) : profile;
    }

    @Override
    public long version() {
      return directory.version() + ownChanges;
    }

    @Override
    public void onListChanged(String list) {
      CatalogSession.this.onListChanged(list);
    }
  }

  /** Keeps the session from being idle until one call is answered or cancelled. */
  private final class OpenCall implements Consumer<RpcMessage>, CallHandle {
    private final Consumer<RpcMessage> sink;
    private CallHandle handle = CallHandle.DONE;
    private boolean done;

    OpenCall(Consumer<RpcMessage> sink) {
      this.sink = sink;
      openCalls++;
      touch();
    }

    @Override
    public void accept(RpcMessage message) {
      if (message.isResponse()) {
        // A client with no stream of its own hears of a change only while its call is open.
        listChanges.flush();
      }
      deliver(message, this::pass);
    }

    private void pass(RpcMessage message) {
      if (!message.isResponse() || finish()) {
        sink.accept(message);
      }
    }

    @Override
    public void cancel() {
      if (finish()) {
        handle.cancel();
      }
    }

    private boolean finish() {
      if (done) {
        return false;
      }
      done = true;
      openCalls--;
      touch();
      return true;
    }
  }
}
