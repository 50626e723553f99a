package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.IdleTimeout;
import dev.transom.impl.bridge.session.McpSession;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One client's session with the catalog. It has a {@link CatalogUpstream} for each server that the
 * client has used, and initializes that server as the client initialized the catalog.
 */
public final class CatalogSession implements McpSession, CallHandler {
  final Context context;
  final Limits limits;

  private final ServerDirectory directory;
  private final Function<String, CallHandler> servers;
  private final SessionListener listener;
  private final Catalog catalog;
  private final IdleTimeout idleTimeout;

  /** Counts the two requests that are kept for each new session with a server. */
  private final MemoryReservation kept;

  private final Runnable unwatch;
  private final Map<String, CatalogUpstream> upstreams = new HashMap<>();

  /** Holds what is for the client while that reads slowly. */
  private final PausableQueue toClient = new PausableQueue();

  private @Nullable JsonSlice initializeParams;
  private @Nullable RpcMessage setLevel;
  private long lastId;
  private int openCalls;
  private boolean hasStream;
  private boolean ended;

  /**
   * @param servers returns the way to a server, which passes the gateway's checks for that server
   *     and ends at {@link #upstream}
   */
  public CatalogSession(
      Context context,
      Limits limits,
      ServerDirectory directory,
      Function<String, CallHandler> servers,
      SessionListener listener) {
    this.context = context;
    this.limits = limits;
    this.directory = directory;
    this.servers = servers;
    this.listener = listener;
    this.catalog =
        new Catalog(
            context, limits, directory, servers, list -> deliver(RpcMessage.listChanged(list)));
    this.idleTimeout = new IdleTimeout(context, "transom", limits.idle(), this::end);
    this.kept =
        new MemoryReservation(context, limits, () -> end(MemoryReservation.limitExceeded()));
    this.unwatch = directory.watch(context, this::onServerChanged);
  }

  /** Ends the session with a changed server. One with a page follows the page's tabs by itself. */
  private void onServerChanged(String name) {
    CatalogUpstream upstream = upstreams.get(name);
    if (upstream != null && (!upstream.isPublished() || isConfigured(name))) {
      upstreams.remove(name);
      upstream.session.end(
          RpcException.unavailable(
              "The gateway's config for the server \"%s\" has changed. The call may have run."
                  .formatted(name)));
    }
    RpcMessage.LISTS.forEach(list -> deliver(RpcMessage.listChanged(list)));
  }

  private boolean isConfigured(String name) {
    try {
      return directory.server(name).sharing() != Upstream.Sharing.PUBLISHED;
    } catch (RpcException gone) {
      return false;
    }
  }

  /** Returns the open session with a server, or throws why the client cannot have one. */
  public CatalogUpstream upstream(String name) {
    if (ended) {
      throw EndReasons.clientLeft();
    }
    JsonSlice params = requireNonNullElse(initializeParams, ProtocolNegotiator.GATEWAY_PARAMS);
    CatalogUpstream upstream =
        upstreams.computeIfAbsent(
            name, key -> new CatalogUpstream(this, directory.server(name), params));
    reopen(upstream);
    return upstream;
  }

  void reopen(CatalogUpstream upstream) {
    if (!ended && !upstream.session.isOpen() && upstreams.containsValue(upstream)) {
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
    return switch (request.method()) {
      case RpcMessage.INITIALIZE -> {
        if (initializeParams == null) {
          initializeParams =
              requireNonNullElse(request.params(), ProtocolNegotiator.GATEWAY_PARAMS).copy();
          kept.add(initializeParams.size());
        }
        yield call.answer(
            McpRevision.initializeResult(request, Catalog.capabilities(), McpRevision.GATEWAY)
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
              catalog.resources.find(request.uri(), request),
              location -> subscribe(location, call));
      default -> catalog.call(call);
    };
  }

  private CallHandle subscribe(ResourceRouter.Location location, Call call) {
    try {
      return upstream(location.server())
          .subscribe(location, call, servers.apply(location.server()));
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
    if (message.isResponse() || message.is("notifications/roots/list_changed")) {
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
    deliver(() -> listener.onMessage(message));
  }

  private void deliver(Runnable delivery) {
    if (!ended) {
      toClient.add(delivery);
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
    toClient.setPaused(paused);
    upstreams().forEach(upstream -> upstream.session.setPaused(toClient.isPaused()));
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
      unwatch.run();
      toClient.clear();
      upstreams().forEach(upstream -> upstream.end(reason).forEach(listener::onMessage));
      listener.onEnd(reason);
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
      deliver(
          () -> {
            if (!message.isResponse() || finish()) {
              sink.accept(message);
            }
          });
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
