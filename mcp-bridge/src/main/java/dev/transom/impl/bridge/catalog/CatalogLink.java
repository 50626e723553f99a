package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The catalog as a server with a session. Behind it is a {@link CatalogUpstream} for each server
 * that the client has used, which greets that server as the client greeted the catalog.
 */
public final class CatalogLink extends AbstractLink {
  final Context context;
  final Limits limits;
  final Evictable tenant;
  private final ServerDirectory directory;
  private final Catalog catalog;
  private final Runnable unwatch;
  private final Map<String, CatalogUpstream> members = new HashMap<>();
  private final Map<IdKey, CallHandler.CallHandle> calls = new HashMap<>();
  private JsonSlice greeting = ProtocolNegotiator.GATEWAY_PARAMS;
  private @Nullable RpcMessage level;
  private long numbers;

  private CatalogLink(Context context, Limits limits, ServerDirectory directory, Evictable tenant) {
    this.context = context;
    this.limits = limits;
    this.tenant = tenant;
    this.directory = directory;
    this.catalog =
        new Catalog(
            context, limits, directory, this::member, list -> tell(RpcMessage.listChanged(list)));
    this.unwatch = directory.watch(context, this::changed);
  }

  /** A member of a published server follows its tabs by itself, until the config takes its name. */
  private void changed(String name) {
    CatalogUpstream member = members.get(name);
    if (member != null && (!member.isPublished() || isConfigured(name))) {
      members.remove(name);
      member.end(
          new RpcException(
              RpcException.UNAVAILABLE,
              "The gateway's config for the server \""
                  + name
                  + "\" has changed. The call may have run."));
    }
    RpcMessage.LISTS.forEach(list -> tell(RpcMessage.listChanged(list)));
  }

  private boolean isConfigured(String name) {
    try {
      return directory.server(name).sharing() != Upstream.Sharing.PUBLISHED;
    } catch (RpcException gone) {
      return false;
    }
  }

  public static Upstream server(ServerDirectory directory, Limits limits) {
    return Upstream.plain(
        "transom",
        (context, tenant) ->
            Future.succeededFuture(new CatalogLink(context, limits, directory, tenant)));
  }

  /** A server whose session has ended gets a new one when it is next needed. */
  private CatalogUpstream member(String name) {
    if (isClosed()) {
      throw UpstreamSession.clientLeft();
    }
    CatalogUpstream member =
        members.computeIfAbsent(name, key -> new CatalogUpstream(this, directory.server(name)));
    member.begin(greeting, level);
    return member;
  }

  @Override
  public void send(RpcMessage message) {
    if (isClosed()) {
      return;
    } else if (message.isRequest()) {
      request(message);
    } else if (message.isResponse()) {
      members().forEach(member -> member.answer(message));
    } else if (message.is(RpcMessage.CANCELLED)) {
      requireNonNullElse(calls.remove(IdKey.of(message.cancelledId())), CallHandler.CallHandle.DONE)
          .cancel();
    } else if (message.is("notifications/roots/list_changed")) {
      members().forEach(member -> member.tell(message));
    }
  }

  private void request(RpcMessage request) {
    IdKey key = IdKey.of(request.id());
    CallHandler.Call inquiry =
        new CallHandler.Call(
            request,
            response -> {
              calls.remove(key);
              deliver(response);
            });
    calls.put(key, CallHandler.CallHandle.DONE);
    CallHandler.CallHandle handle;
    try {
      handle = serve(inquiry);
    } catch (RpcException refusal) {
      handle = inquiry.refuse(refusal);
    }
    calls.replace(key, handle);
  }

  private CallHandler.CallHandle serve(CallHandler.Call inquiry) {
    RpcMessage request = inquiry.request();
    ShallowObject result = ShallowObject.none();
    switch (request.method()) {
      case RpcMessage.INITIALIZE -> {
        greeting = requireNonNullElse(request.params(), ProtocolNegotiator.GATEWAY_PARAMS).copy();
        result = McpRevision.initializeResult(request, Catalog.capabilities(), McpRevision.GATEWAY);
      }
      case RpcMessage.PING -> {}
      case RpcMessage.SET_LEVEL -> {
        RequestMeta.checkLevel(ShallowObject.of(request.params()).string("level"));
        level = request;
        members().forEach(member -> member.setLevel(request));
      }
      case RpcMessage.SUBSCRIBE, RpcMessage.UNSUBSCRIBE -> {
        return Catalog.after(
            inquiry,
            catalog.resources.find(request.uri(), request),
            place -> subscribe(place, inquiry));
      }
      default -> {
        return catalog.call(inquiry);
      }
    }
    inquiry.sink().accept(RpcMessage.result(request.id(), result.build()));
    return CallHandler.CallHandle.DONE;
  }

  private CallHandler.CallHandle subscribe(
      ResourceRouter.Location place, CallHandler.Call inquiry) {
    try {
      return member(place.server()).subscribe(place, inquiry);
    } catch (RpcException gone) {
      return inquiry.refuse(gone);
    }
  }

  void restart(CatalogUpstream member) {
    if (!isClosed() && members.containsValue(member)) {
      member.begin(greeting, level);
    }
  }

  private List<CatalogUpstream> members() {
    return List.copyOf(members.values());
  }

  JsonSlice nextNumber() {
    return JsonSlice.number(++numbers);
  }

  void tell(RpcMessage message) {
    deliver(message);
  }

  boolean isHolding() {
    return isPaused();
  }

  /** One server that does not read must not hold up the others, so its member refuses calls. */
  @Override
  public boolean writeQueueFull() {
    return false;
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    members().forEach(member -> member.setPaused(isPaused()));
  }

  @Override
  protected void release(RpcException reason) {
    unwatch.run();
    members().forEach(member -> member.end(reason));
  }
}
