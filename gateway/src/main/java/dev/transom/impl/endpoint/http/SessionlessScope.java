package dev.transom.impl.endpoint.http;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.ConcurrencyLimiter;
import dev.transom.impl.bridge.catalog.SessionlessCatalog;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.sessionless.ParamHeaderValidator;
import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.http.server.SessionlessResponse;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Serves the sessionless requests of all callers with equal rights. It lives on the event loop
 * where the first came, counts as one session, and ends when it holds nothing.
 */
final class SessionlessScope {
  private static final Duration LOOK = Duration.ofSeconds(5);

  final Context context;
  private final Services services;
  private final ConcurrencyLimiter.Permit seat;
  private final Consumer<SessionlessScope> forget;
  private final SessionlessCatalog catalog;
  private final Map<Object, Entry> servers = new HashMap<>();
  private final Set<Call> calls = new HashSet<>();
  private final DeadlineTimer look;
  private boolean ended;

  /** As of its latest request. */
  private Caller caller;

  /** A published name can pass to another publisher, which is another server. */
  private record Publisher(String name, String principal, String origin) {}

  private record Entry(ServerConfig config, SessionlessCallHandler server, CallHandler guarded) {}

  SessionlessScope(
      Context context, Services services, Caller caller, Consumer<SessionlessScope> forget) {
    this.context = context;
    this.services = services;
    this.caller = caller;
    this.seat = services.sessions.acquire(caller);
    this.forget = forget;
    this.look = new DeadlineTimer(context.owner(), this::endIfUnused);
    this.catalog =
        new SessionlessCatalog(
            context, services.limits(), services.servers.directory(caller), this::server);
  }

  boolean hasEnded() {
    return ended;
  }

  void serve(McpHttpRequest post, RpcMessage request) {
    String name = post.name();
    caller = post.caller();
    look.fireWithin(LOOK);
    try {
      CallHandler callee = name == null ? catalog : server(name);
      new Call(post, request).start(callee, request);
    } catch (RpcException refusal) {
      post.refuse(request, refusal);
    }
  }

  private CallHandler server(String name) {
    ServerConfig config = services.servers.permitted(name, caller);
    if (!config.inputs().isEmpty()) {
      return inquiry -> inquiry.refuse(config.missingInput());
    }
    Object key =
        config.spec() instanceof UpstreamSpec.Published published
            ? new Publisher(
                config.name(), published.offer().principal(), published.offer().origin())
            : config;
    Entry entry = servers.get(key);
    if (entry == null) {
      servers.values().removeIf(other -> other.server.isUnused());
      SessionlessCallHandler server =
          new SessionlessCallHandler(
              context,
              services.servers.server(config, Map.of(), caller),
              services.limits(),
              () -> {});
      server.setStatePrefix(services.cluster.nodePrefix());
      entry =
          new Entry(
              config, server, new ParamHeaderValidator(config.name(), services.limits(), server));
      servers.put(key, entry);
    }
    return entry.guarded;
  }

  /** Ends what a changed config does not allow any more. */
  void review() {
    for (Call call : List.copyOf(calls)) {
      if (!services.isUnchanged(call.post.caller())) {
        call.fail(ServerRegistry.revoked());
      }
    }
    if (calls.isEmpty() && !services.isUnchanged(caller)) {
      end(ServerRegistry.revoked());
      return;
    }
    for (Entry entry : List.copyOf(servers.values())) {
      if (!services.servers.stillPermits(entry.config, caller)) {
        servers.values().remove(entry);
        entry.server.end(ServerRegistry.changed(entry.config.name()));
      }
    }
  }

  private void endIfUnused() {
    if (calls.isEmpty() && servers.values().stream().allMatch(entry -> entry.server.isUnused())) {
      end(UpstreamSession.clientLeft());
    } else {
      look.fireWithin(LOOK);
    }
  }

  void end(RpcException reason) {
    ended = true;
    forget.accept(this);
    look.cancel();
    seat.release();
    catalog.end(reason);
    List.copyOf(servers.values()).forEach(entry -> entry.server.end(reason));
  }

  /** An idle connection keeps its last call, so that must let go of its messages. */
  private final class Call implements SessionlessResponse.Source {
    private final McpHttpRequest post;
    private final JsonSlice id;
    private final SessionlessResponse reply;
    private final CallRecorder.Recording record;
    private CallHandler.CallHandle handle = CallHandler.CallHandle.DONE;

    Call(McpHttpRequest post, RpcMessage request) {
      this.post = post;
      this.id = request.id().copy();
      this.record = post.begin(request);
      this.reply =
          new SessionlessResponse(
              context,
              post.request(),
              services.limits(),
              post.takesJson(),
              post.takesEvents(),
              this);
    }

    void start(CallHandler callee, RpcMessage request) {
      calls.add(this);
      try {
        CallHandler.CallHandle started =
            callee.call(new CallHandler.Call(request, post::header, this::take));
        handle = calls.contains(this) ? started : handle;
      } catch (RpcException refusal) {
        fail(refusal);
      }
    }

    private void take(RpcMessage message) {
      if (message.isResponse()) {
        finish();
        reply.answer(message, McpRevision.status(message));
        record.answered(message);
      } else {
        reply.send(message, id);
      }
    }

    void fail(RpcException reason) {
      CallHandler.CallHandle work = handle;
      take(RpcMessage.error(id, reason));
      work.cancel();
    }

    private void finish() {
      calls.remove(this);
      handle = CallHandler.CallHandle.DONE;
    }

    @Override
    public void setPaused(boolean paused) {
      handle.setPaused(paused);
    }

    @Override
    public void cancel() {
      CallHandler.CallHandle work = handle;
      finish();
      record.cancelled();
      work.cancel();
    }
  }
}
